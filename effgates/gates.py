"""The two-qubit gates that a pair offers: fixed native gates and continuous families."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates._checks import number
from effgates.errors import InputError
from effgates.fit import Fit
from effgates.pulses import Pulse, PulseGate
from effgates.pulses.duration_model import DurationModel
from effgates.pulses.pulse import Realization
from effgates.pulses.scaled_echo import ScaledEcho
from effgates.weyl import UNITARY_TOLERANCE, cartan_decomposition, weyl_coordinates
from effgates.weyl.unitary import one_unitary

_STANDARD = get_standard_gate_name_mapping()
# The compiler's own single-qubit gates, and what Qiskit never treats as a gate with a matrix.
_RESERVED = (
    *("rz", "sx", "x", "rx", "barrier", "delay", "measure", "reset", "store", "permutation"),
    *sorted(CONTROL_FLOW_OP_NAMES),
)
_FAMILIES = ("rxx", "ryy", "rzz", "rzx")
# Entries this close to a standard gate's differ from them by rounding alone.
_SAME_MATRIX = 1e-14
# Weyl coordinates below this are those of a product of single-qubit gates.
_LOCAL = 1e-12
# Angles that agree to this many decimals share a pulse; no waveform generator tells them apart.
_PULSE_DECIMALS = 9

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.unitary.flags.writeable = False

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

    With ``pulses``, circuits hold the pulse of each angle in place of the rotation. Its true
    duration is on the timing grid, and so within a step or two of the law's.
    """

    name: str
    angle_range: tuple[float, float]
    duration: Law
    error: Law | None = None
    pulses: ScaledEcho | DurationModel | None = None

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
        if self.pulses is not None:
            self._check_pulses(self.pulses)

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

    def native(self, angle: float) -> NativeGate:
        """The gate that ``pulses`` plays for ``angle``: the rotation between single-qubit gates."""
        return self.realize(angle)[0]

    def realize(self, angle: float) -> tuple[NativeGate, Realization]:
        """The same, with those single-qubit gates."""
        if self.pulses is None:
            raise InputError(f"the family {self.name!r} has no pulses; use instruction(angle)")
        angle = number("angle", angle, least=self.angle_range[0], most=self.angle_range[1])
        made = self.pulses.realize(max(round(angle, _PULSE_DECIMALS), 10**-_PULSE_DECIMALS))
        rotation = self.instruction(max(angle, 2 * _LOCAL)).to_matrix()
        unitary = np.kron(*made.after[::-1]) @ rotation @ np.kron(*made.before[::-1])
        pulse = made.pulse
        gate = NativeGate(pulse.name, unitary, pulse.duration, self.error_at(angle), pulse=pulse)
        return gate, made

    def _check_pulses(self, pulses: object) -> None:
        if not isinstance(pulses, ScaledEcho | DurationModel):
            raise InputError(f"pulses must be a ScaledEcho or a DurationModel, got {pulses!r:.60}")
        if pulses.name in _STANDARD:
            raise InputError(f"the pulses need a name of their own, got Qiskit's {pulses.name!r}")
        (low, high), (least, most) = self.angle_range, pulses.angle_range
        if self.name != pulses.rotation or low < least - _LOCAL or high > most + _LOCAL:
            raise InputError(
                f"the pulses make {pulses.rotation} from {least:g} to {most:g}, "
                f"but the family is {self.name} from {low:g} to {high:g}"
            )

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
