"""Exact, least-cost synthesis of two-qubit unitaries."""

from effgates.synthesis.gate_set import GateSet

__all__ = ["GateSet"]
