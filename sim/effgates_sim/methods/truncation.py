"""Choosing which part of a bond to keep.

Only subspaces are chosen here, by rules that no change of a bond's basis affects. So the signs
and bases that LAPACK happens to return, which differ between machines, leave the result alone.
"""

import numpy as np
from scipy.linalg import lapack

from effgates_sim.model import Array

SPARE = 8
"""Directions that the subspace iteration follows beyond those that are kept."""

_NEGLIGIBLE = 1e-13
"""Below this share of the squared norm, an eigenvalue of a Gram matrix is rounding error."""

_DEPENDENT = 1e-8
"""Below this share of the largest, a singular value's direction is mostly rounding error."""

_TIE = 1e-6
"""Eigenvalues this close to each other are kept together or dropped together."""


def kept_subspace(matrix: Array, required: Array, size: int, probes: Array) -> Array:
    """At most ``size`` orthonormal columns that span ``required`` and most of ``matrix``.

    The search starts from ``matrix @ probes``, which has at least ``size + SPARE`` columns.
    """
    if len(matrix) <= required.shape[1]:
        return np.eye(len(matrix))
    directions, strengths, _ = np.linalg.svd(required, full_matrices=False)
    fixed = directions[:, strengths > _DEPENDENT * strengths[0]]
    rest = matrix - fixed @ (fixed.T @ matrix)
    room = size - fixed.shape[1]
    frame = None
    if 3 * (room + SPARE) < 2 * len(rest):
        sketch = rest @ (rest.T @ (rest @ probes[:, : room + SPARE]))
        # Where the sketch is nearly singular, its own basis would not be orthogonal to ``fixed``.
        frame = orthonormal(np.hstack([fixed, sketch]))[:, fixed.shape[1] :]
        rest = frame.T @ rest
    values, vectors = np.linalg.eigh(rest @ rest.T)
    floor = _NEGLIGIBLE * np.vdot(matrix, matrix)
    if len(values) > room:
        floor = max(floor, values[-room - 1] * (1 + _TIE))
    vectors = vectors[:, values > floor]
    return np.hstack([fixed, vectors if frame is None else frame @ vectors])


def orthonormal(columns: Array) -> Array:
    """The Q of a thin QR decomposition. SciPy's own wrapper would double its cost."""
    packed, scales, _, _ = lapack.dgeqrf(columns, lwork=64 * columns.shape[1])
    return lapack.dorgqr(packed[:, : len(scales)], scales, lwork=64 * len(scales))[0]
