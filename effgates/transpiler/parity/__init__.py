"""QFTs and dense layers of commuting two-qubit rotations, as parity networks on a line."""

from effgates.transpiler.parity.rewriting import (
    Rewriting,
    choose_cutoff,
    drop_small_rotations,
    rewritings,
)

__all__ = ["Rewriting", "choose_cutoff", "drop_small_rotations", "rewritings"]
