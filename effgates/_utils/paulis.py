"""The Pauli matrices."""

import numpy as np

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
"""(4, 2, 2): I, X, Y and Z."""

PAULI_PAIRS = np.array([np.kron(high, low) for high in PAULIS for low in PAULIS])
"""(16, 4, 4): entry 4a + b has Pauli a on qubit 1 and Pauli b on qubit 0."""
