"""Exact, least-cost synthesis of two-qubit unitaries."""

from effgates.synthesis.batch import Batch
from effgates.synthesis.gate_set import GateSet

__all__ = ["Batch", "GateSet"]
