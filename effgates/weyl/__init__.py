"""The geometry of two-qubit gates, for one matrix or a batch."""

from effgates.weyl.cartan import (
    CartanDecomposition,
    canonical_gate,
    cartan_decomposition,
    weyl_coordinates,
)
from effgates.weyl.invariants import entangling_power, makhlin_invariants, process_infidelity
from effgates.weyl.unitary import UNITARY_TOLERANCE, nearest_unitary

__all__ = [
    "UNITARY_TOLERANCE",
    "CartanDecomposition",
    "canonical_gate",
    "cartan_decomposition",
    "entangling_power",
    "makhlin_invariants",
    "nearest_unitary",
    "process_infidelity",
    "weyl_coordinates",
]
