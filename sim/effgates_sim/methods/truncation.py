"""Choosing which part of a bond to keep."""

from functools import lru_cache

import numpy as np
from scipy.linalg import eigh, qr

from effgates_sim.model import Array

_NEGLIGIBLE = 1e-13
"""Below this share of the squared norm, an eigenvalue of a Gram matrix is rounding error."""

_SPARE = 8
"""Directions that the subspace iteration follows beyond those that are kept."""


def kept_subspace(matrix: Array, required: Array, size: int) -> Array:
    """At most ``size`` orthonormal columns that span ``required`` and most of ``matrix``."""
    if len(matrix) <= required.shape[1]:
        return np.eye(len(matrix))
    fixed = _orthonormal(required)
    rest = matrix - fixed @ (fixed.T @ matrix)
    room = size - fixed.shape[1]
    frame = None
    if 3 * (room + _SPARE) < 2 * len(rest):
        sketch = rest @ (rest.T @ (rest @ _probes(rest.shape[1], room + _SPARE)))
        # Where the sketch is nearly singular, its own basis would not be orthogonal to ``fixed``.
        frame = _orthonormal(np.hstack([fixed, sketch]))[:, fixed.shape[1] :]
        rest = frame.T @ rest
    values, vectors = eigh(rest @ rest.T, driver="evd", check_finite=False)
    count = min(room, int((values > _NEGLIGIBLE * np.vdot(matrix, matrix)).sum()))
    vectors = vectors[:, len(values) - count :]
    return np.hstack([fixed, vectors if frame is None else frame @ vectors])


def _orthonormal(columns: Array) -> Array:
    return qr(columns, mode="economic", check_finite=False)[0]


@lru_cache(maxsize=256)
def _probes(rows: int, columns: int) -> Array:
    """Directions in general position, the same in every run."""
    return np.random.default_rng(0).standard_normal((rows, columns))
