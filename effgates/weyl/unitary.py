"""Turning users' input into exactly unitary 4x4 matrices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from effgates._checks import number
from effgates.errors import InputError, NotUnitaryError

UNITARY_TOLERANCE = 1e-6
"""Matrices typed to seven or eight digits pass; a wrong entry does not."""


def nearest_unitary(
    matrix: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE, name: str = "unitary"
) -> NDArray[np.complex128]:
    """Project a (4, 4) or (N, 4, 4) array to the nearest unitaries, if it is within tolerance."""
    tolerance = number("tolerance", tolerance)
    array = np.asarray(matrix, dtype=complex)
    if array.shape[-2:] != (4, 4) or not np.isfinite(array).all():
        raise InputError(f"{name} must be a finite 4x4 matrix, got shape {array.shape}")
    left, values, right = np.linalg.svd(array)
    distance = np.abs(values - 1).max()
    if distance > tolerance:
        raise NotUnitaryError(f"{name} is {distance:.2g} from unitary; raise tolerance= to accept")
    return array if distance < 1e-15 else left @ right
