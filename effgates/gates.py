"""The two-qubit gates that a pair offers: fixed native gates and continuous families."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates._checks import number
from effgates.errors import InputError
from effgates.fit import Fit
from effgates.pulses import Pulse, PulseGate
from effgates.weyl import UNITARY_TOLERANCE, cartan_decomposition, weyl_coordinates
from effgates.weyl.unitary import one_unitary

_STANDARD = get_standard_gate_name_mapping()
_RESERVED = ("rz", "sx", "x", "rx", "barrier", "delay", "measure", "reset")
_FAMILIES = ("rxx", "ryy", "rzz", "rzx")
# Entries this close to a standard gate's differ from them by rounding alone.
_SAME_MATRIX = 1e-14
# Weyl coordinates below this are those of a product of single-qubit gates.
_LOCAL = 1e-12

Law = float | tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False, repr=False)
class NativeGate:
    """A two-qubit gate with a known unitary, on (control, target) = qubits (0, 1).

    ``unitary`` is any 4x4 matrix that is not a product of single-qubit gates. It is projected to
    the nearest unitary if it lies within ``tolerance`` of one. ``duration`` is in seconds.
    """

    name: str
    unitary: NDArray[np.complex128]
    duration: float
    error: float | None = None
    """Estimated average gate infidelity; 1 marks a dead gate."""
    _: KW_ONLY
    pulse: Pulse | None = None
    """How an executor plays the gate, unless it knows the gate by name."""
    fit: Fit | None = None
    """How the unitary was measured."""
    tolerance: InitVar[float] = UNITARY_TOLERANCE

    def __post_init__(self, tolerance: float) -> None:
        if not isinstance(self.name, str) or not self.name or self.name in _RESERVED:
            raise InputError(
                f"a gate's name must be text other than {', '.join(_RESERVED)}, got {self.name!r}"
            )
        unitary = one_unitary(self.unitary, tolerance=tolerance, name=f"gate {self.name!r}")
        unitary.flags.writeable = False
        # A product of single-qubit gates has rank one once its indices are grouped by qubit.
        if np.linalg.svdvals(unitary.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))[1] < _LOCAL:
            raise InputError(
                f"gate {self.name!r} is not entangling: it is a product of single-qubit gates"
            )
        vars(self).update(
            unitary=unitary,
            duration=number(f"the duration of {self.name!r}", self.duration),
            error=None if self.error is None else number("error", self.error, most=1),
        )

    @property
    def coordinates(self) -> NDArray[np.float64]:
        """The gate's Weyl coordinates."""
        return weyl_coordinates(self.unitary)

    @cached_property
    def instruction(self) -> Gate:
        """The Qiskit gate that stands for this one: a standard gate, if this is exactly that."""
        standard = _STANDARD.get(self.name)
        if (
            isinstance(standard, Gate)
            and standard.num_qubits == 2
            and not standard.params
            and (self.pulse is None or self.pulse.instruction == self.name)
            and np.abs(standard.to_matrix() - self.unitary).max() < _SAME_MATRIX
        ):
            return standard
        return NativeInstruction(self)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NativeGate):
            return NotImplemented
        return self is other or (
            np.array_equal(self.unitary, other.unitary)
            and self.__getstate__() | {"unitary": None} == other.__getstate__() | {"unitary": None}
        )

    def __hash__(self) -> int:
        return hash((self.name, self.duration, self.error))

    def __repr__(self) -> str:
        point = ", ".join(f"{round(c, 4) + 0:.4f}" for c in self.coordinates)
        error = "" if self.error is None else f", error {self.error:.2g}"
        return f"<NativeGate {self.name!r}: ({point}), {self.duration * 1e9:g} ns{error}>"


class NativeInstruction(PulseGate):
    """A native gate in a circuit: it plays the gate's pulse, and its matrix is the gate's."""

    def __init__(self, native: NativeGate) -> None:
        super().__init__(native.pulse or Pulse(native.name, native.duration))
        self.name = native.name
        self.native = native

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.complex128]:
        return np.array(self.native.unitary, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NativeInstruction) and self.native == other.native

    def _define(self) -> None:
        factors = cartan_decomposition(self.native.unitary)
        circuit = QuantumCircuit(2, global_phase=float(factors.phase))

        def append_layer(layer: NDArray[np.complex128]) -> None:
            for qubit, matrix in enumerate(layer):
                *angles, phase = OneQubitEulerDecomposer("U").angles_and_phase(matrix)
                circuit.u(*angles, qubit)
                circuit.global_phase += phase

        append_layer(factors.before)
        for rotate, angle in zip(
            (circuit.rxx, circuit.ryy, circuit.rzz), factors.coordinates.tolist(), strict=True
        ):
            if abs(angle) > _SAME_MATRIX:
                rotate(angle, 0, 1)
        append_layer(factors.after)
        self.definition = circuit


@dataclass(frozen=True)
class GateFamily:
    """Qiskit's ``rzz``, ``rzx``, ``rxx`` or ``ryy`` at any angle in a closed range.

    ``duration`` and ``error`` are laws: a number that holds at every angle, or (angle, value)
    points that span the range and are joined by straight lines.
    """

    name: str
    angle_range: tuple[float, float]
    duration: Law
    error: Law | None = None

    def __post_init__(self) -> None:
        if self.name not in _FAMILIES:
            raise InputError(f"a family is one of {', '.join(_FAMILIES)}, got {self.name!r}")
        low, high = (
            number("an end of angle_range", end, least=-2 * math.pi, most=2 * math.pi)
            for end in _two("angle_range", self.angle_range)
        )
        if low >= high:
            raise InputError(f"angle_range must be (low, high) with low < high, got {low, high}")
        vars(self)["angle_range"] = low, high
        vars(self)["duration"] = self._checked("duration", self.duration, math.inf)
        if self.error is not None:
            vars(self)["error"] = self._checked("error", self.error, 1)

    def duration_at(self, angle: Any) -> Any:
        """The duration in seconds at one angle, or at each of an array."""
        return np.interp(angle, *self.knots(self.duration))

    def error_at(self, angle: Any) -> Any:
        """The estimated error at one angle, or at each of an array; ``None`` if unknown."""
        return None if self.error is None else np.interp(angle, *self.knots(self.error))

    def knots(self, law: Law) -> tuple[Sequence[float], Sequence[float]]:
        """The angles and the values of one of this family's laws."""
        if isinstance(law, tuple):
            return [angle for angle, _ in law], [value for _, value in law]
        return self.angle_range, (law, law)

    def instruction(self, angle: Any) -> Gate:
        """The Qiskit gate at ``angle``, which may be a parameter expression."""
        return _STANDARD[self.name].base_class(angle)

    def _checked(self, name: str, law: Any, most: float) -> Law:
        if not isinstance(law, tuple | list | np.ndarray):
            return number(f"{name}, unless it is a list of (angle, value) points,", law, most=most)
        points = tuple(
            (number(f"an angle of {name}", angle, least=-math.inf), number(name, value, most=most))
            for angle, value in (_two(f"a point of {name}", point) for point in law)
        )
        angles = [angle for angle, _ in points]
        low, high = self.angle_range
        if not angles or angles[0] > low or angles[-1] < high:
            raise InputError(f"the points of {name} must span {low, high}, got angles {angles}")
        if any(left >= right for left, right in pairwise(angles)):
            raise InputError(f"the angles of {name} must ascend, got {angles}")
        return points


def _two(name: str, value: Any) -> tuple[Any, Any]:
    try:
        first, second = value
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be two numbers, got {value!r}") from error
    return first, second
