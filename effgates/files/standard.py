"""Qiskit's standard gates, which its passes know by name alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

STANDARD = get_standard_gate_name_mapping()

RESERVED = {*STANDARD, "barrier", "unitary", "store", "mcx", "initialize", "permutation"}
"""A file's own gate of such a name would be taken for Qiskit's."""

MATCH_TOLERANCE = 1e-11
"""Between a matrix and its definition in a file, which rounding moves by about 1e-15."""

PROBE_ANGLES = (0.4321, 1.2345, -2.0987, 0.7654)
"""No special values, so that two gates that agree at these agree everywhere."""


def same_matrix(first: Any, second: Any) -> bool:
    """Whether two gates or circuits have one matrix, global phase included."""
    try:
        left, right = Operator(first).data, Operator(second).data
    except QiskitError:
        return False
    return left.shape == right.shape and np.allclose(left, right, rtol=0, atol=MATCH_TOLERANCE)


def standard_class(name: str, build: Callable[..., Gate], angles: int) -> type[Gate] | None:
    """Qiskit's class called ``name``, if the file's gate ``build(*angles)`` is that very gate."""
    known = STANDARD.get(name)
    if not isinstance(known, Gate) or len(known.params) != angles:
        return None
    probe = PROBE_ANGLES[:angles]
    gate = build(*probe)
    if gate.num_qubits == known.num_qubits and same_matrix(gate, known.base_class(*probe)):
        return known.base_class
    return None
