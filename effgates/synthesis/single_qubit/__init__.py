"""Single-qubit gates between native gates, in the fewest pulses."""

from effgates.synthesis.single_qubit.layers import MERGE, OPERATION, single_qubit_gates

__all__ = ["MERGE", "OPERATION", "single_qubit_gates"]
