"""Linear algebra with no choice left open.

LAPACK may return eigenvectors in any phase, order and, for a repeated eigenvalue, basis, and a sort
may put near ties either way. Rounding decides, so the choice differs between machines. Whatever
turns such a result into a circuit or a random step takes it from here.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur

_REPEATED = 1e-9
"""Eigenvalues this close differ by rounding alone."""

_TIED_DECIMALS = 7
"""Costs that agree to this many decimals are tied."""


def generic(size: int) -> NDArray[np.float64]:
    """A fixed positive vector that no symmetry singles out, for breaking ties."""
    return 1 / np.sqrt(np.pi + np.arange(size))


def ranking(costs: NDArray[np.floating]) -> NDArray[np.intp]:
    """The indices from the least cost to the greatest, and the earlier first where two tie."""
    return np.argsort(np.round(costs, _TIED_DECIMALS), kind="stable")


def with_fixed_phases(vectors: NDArray) -> NDArray:
    """The columns of (..., n, k), each with the sign or phase that a fixed rule gives it."""
    overlaps = generic(vectors.shape[-2]) @ vectors
    return vectors * (overlaps.conj() / np.abs(overlaps))[..., None, :]


def eigenbasis(unitary: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Orthonormal eigenvectors as columns, whose basis, order and phases follow fixed rules."""
    triangular, vectors = schur(unitary, output="complex")
    values = np.diag(triangular)
    # Within each eigenspace, take the eigenvectors of a fixed diagonal matrix.
    same = np.abs(values[:, None] - values) < _REPEATED
    for members in {tuple(np.flatnonzero(row)) for row in same if row.sum() > 1}:
        space = vectors[:, members]
        reference = space.conj().T * generic(len(values)) @ space
        vectors[:, members] = space @ np.linalg.eigh(reference)[1]
    vectors = with_fixed_phases(vectors)
    return vectors[:, ranking(-np.abs(generic(len(values)) @ vectors))]


def covariance_root(covariance: NDArray[np.floating]) -> NDArray[np.floating]:
    """The symmetric square root, which unlike the principal axes is unique."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
