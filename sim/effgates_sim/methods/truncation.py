"""Choosing which part of a bond to keep."""

import numpy as np
from scipy.linalg import eigh, qr

from effgates_sim.model import Array

_NEGLIGIBLE = 1e-13


def kept_subspace(matrix: Array, required: Array, size: int) -> Array:
    """At most ``size`` orthonormal columns that span ``required`` and most of ``matrix``."""
    if len(matrix) <= required.shape[1]:
        return np.eye(len(matrix))
    fixed = qr(required, mode="economic", check_finite=False)[0]
    rest = matrix - fixed @ (fixed.T @ matrix)
    values, vectors = eigh(rest @ rest.T, driver="evd", check_finite=False)
    count = min(size - fixed.shape[1], int((values > _NEGLIGIBLE * np.vdot(matrix, matrix)).sum()))
    return np.hstack([fixed, vectors[:, len(values) - count :]])
