"""Solved blocks as Qiskit circuits."""

from effgates.synthesis.emission.circuits import AXIS_TO_Z, GateTable, block_circuit, gate_table

__all__ = ["AXIS_TO_Z", "GateTable", "block_circuit", "gate_table"]
