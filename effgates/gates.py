"""The two-qubit gates that a pair offers: fixed native gates and continuous families."""

from dataclasses import KW_ONLY, InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from effgates._checks import number
from effgates.fit import Fit
from effgates.pulses import Pulse, PulseGate
from effgates.weyl import UNITARY_TOLERANCE, nearest_unitary

_STANDARD = get_standard_gate_name_mapping()


@dataclass(frozen=True, eq=False)
class NativeGate:
    """A two-qubit gate with a known unitary, on (control, target) = qubits (0, 1)."""

    name: str
    unitary: NDArray[np.complex128]
    duration: float
    error: float | None = None
    """Estimated average gate infidelity; 1 marks a dead gate."""
    _: KW_ONLY
    pulse: Pulse | None = None
    fit: Fit | None = None
    tolerance: InitVar[float] = UNITARY_TOLERANCE

    def __post_init__(self, tolerance: float) -> None:
        object.__setattr__(self, "unitary", nearest_unitary(self.unitary, tolerance=tolerance))
        number("duration", self.duration)

    @cached_property
    def instruction(self) -> Gate:
        """The Qiskit gate that stands for this one in circuits."""
        standard = _STANDARD.get(self.name)
        if (
            isinstance(standard, Gate)
            and standard.num_qubits == 2
            and not standard.params
            and np.allclose(standard.to_matrix(), self.unitary, rtol=0, atol=1e-14)
        ):
            return standard
        return NativeInstruction(self)


class NativeInstruction(PulseGate):
    """A native gate in a circuit: it plays the gate's pulse, and its matrix is the gate's."""

    def __init__(self, native: NativeGate) -> None:
        super().__init__(native.pulse or Pulse(native.name, native.duration))
        self.name = native.name
        self.native = native

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.complex128]:
        return np.array(self.native.unitary, dtype=dtype)


@dataclass(frozen=True)
class GateFamily:
    """One of Qiskit's two-qubit Pauli rotations, at any angle in a range."""

    name: str
    angle_range: tuple[float, float]
    duration: float | tuple[tuple[float, float], ...]
    error: float | tuple[tuple[float, float], ...] | None = None
