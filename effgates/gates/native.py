"""A fixed two-qubit gate with a known unitary."""

import warnings
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates._utils.checks import number
from effgates.errors import InputError, NamesakeWarning
from effgates.gates.fit import Fit
from effgates.pulses import Pulse, PulseGate
from effgates.weyl import UNITARY_TOLERANCE, cartan_decomposition, weyl_coordinates
from effgates.weyl.unitary import one_unitary

STANDARD = get_standard_gate_name_mapping()
# The compiler's own single-qubit gates, and what Qiskit never treats as a gate with a matrix.
_RESERVED = (
    *("rz", "sx", "x", "rx", "barrier", "delay", "measure", "reset", "store", "permutation"),
    *sorted(CONTROL_FLOW_OP_NAMES),
)
# Entries this close to a standard gate's differ from them by rounding alone.
_SAME_MATRIX = 1e-14
# Closer than this, no tool gives another result for taking a gate to be the standard one.
_HARMLESS = 1e-10
# Weyl coordinates below this are those of a product of single-qubit gates.
LOCAL = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class NativeGate:
    """A two-qubit gate with a known unitary, on (control, target) = qubits (0, 1).

    Args:
        name: Its name in circuits. With a standard gate's name and another matrix, each use gives a
            ``NamesakeWarning``.
        unitary: Any 4x4 matrix, in Qiskit's order, that is not a product of single-qubit gates.
        duration: In seconds.
        error: The estimated average gate infidelity, if known; 1 marks a dead gate.
        pulse: How an executor plays the gate, unless it knows the gate by name.
        fit: How the unitary was measured.
        tolerance: A matrix this near to a unitary, in spectral norm, is projected to it.

    Raises:
        InputError: If the name is reserved, the matrix is not unitary or not entangling, or a
            figure is out of range.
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
        if np.linalg.svdvals(unitary.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))[1] < LOCAL:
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
        standard = STANDARD.get(self.name)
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
    """A native gate in a circuit: it plays the gate's pulse, and its matrix is the gate's.

    Args:
        native: The gate.
    """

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


def warn_if_namesake(gate: NativeGate) -> None:
    """Give a ``NamesakeWarning`` if tools that go by name would take ``gate`` for another."""
    standard = STANDARD.get(gate.name)
    if standard is None or gate.instruction is standard:
        return
    comparable = standard.num_qubits == 2 and not standard.params
    if not comparable or np.abs(standard.to_matrix() - gate.unitary).max() > _HARMLESS:
        warnings.warn(
            f"the native gate {gate.name!r} has the name of a standard gate, but its own matrix. "
            "Aer, control(), Qiskit's passes and its OpenQASM exporters go by name, and take it "
            f"for the ideal {gate.name}. Write files with effgates.write_circuit, pass those tools "
            "effgates.files.native.with_plain_gates(circuit), or give the gate another name",
            NamesakeWarning,
            stacklevel=2,
        )
