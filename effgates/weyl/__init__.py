"""The geometry of two-qubit gates."""

from effgates.weyl.unitary import UNITARY_TOLERANCE, nearest_unitary

__all__ = ["UNITARY_TOLERANCE", "nearest_unitary"]
