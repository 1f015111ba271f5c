"""Single-qubit gates between native gates, in the fewest pulses.

Each run of single-qubit gates is multiplied into one rotation (``runs``). X gates and rotations are
then commuted through the native gates wherever that saves pulses (``commute_x`` and
``commute_rotations``), and each run is written by its Euler angles (``euler``).
"""

from effgates.synthesis.single_qubit.euler import MERGE, OPERATION, single_qubit_gates

__all__ = ["MERGE", "OPERATION", "single_qubit_gates"]
