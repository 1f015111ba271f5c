"""The two-qubit gates that a pair offers: fixed native gates and continuous families."""

from effgates.gates.family import GateFamily, Law
from effgates.gates.fit import Fit
from effgates.gates.native import NativeGate, NativeInstruction

__all__ = ["Fit", "GateFamily", "Law", "NativeGate", "NativeInstruction"]
