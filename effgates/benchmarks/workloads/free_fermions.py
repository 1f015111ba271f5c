"""The exact magnetization of the Trotterized Ising chain, at any width.

With Majorana operators a_2j = X_0 ... X_j-1 Z_j and a_2j+1 = X_0 ... X_j-1 Y_j, both
X_j = i a_2j a_2j+1 and Z_j Z_j+1 = i a_2j+1 a_2j+2 are quadratic, so each gate rotates the
covariance M_kl = <i a_k a_l>. All zeros is not a Gaussian state, but the GHZ state with one more
spin, 0, which never evolves, is; and Z_0 Z_j in that state is Z_j in ours. By Wick's theorem
<Z_0 Z_j> is the Pfaffian of M on 1 ... 2j, and <Z_0 Y_j> has 2j + 1 in place of 2j.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hessenberg


def magnetizations(width: int, steps: int, time_step: float) -> dict[str, list[float]]:
    """Mean Y and Z after 1 to ``steps`` steps of rx(dt), rzz(-2 dt), rx(dt) from all zeros."""
    size = 2 * width + 2
    covariance = np.zeros((size, size))
    covariance[range(1, size - 1, 2), range(2, size, 2)] = 1.0
    covariance -= covariance.T.copy()
    field = _rotations(size, range(2, size, 2), time_step)
    step = field @ _rotations(size, range(3, size - 1, 2), -2 * time_step) @ field
    curves: dict[str, list[float]] = {"Y": [], "Z": []}
    for _ in range(steps):
        covariance = step @ covariance @ step.T
        for axis, shift in (("Y", 1), ("Z", 0)):
            strings = ([*range(1, end), end + shift] for end in range(2, size, 2))
            total = sum(_pfaffian(covariance[np.ix_(string, string)]) for string in strings)
            curves[axis].append(total / width)
    return curves


def _rotations(size: int, firsts: range, angle: float) -> NDArray[np.float64]:
    """How exp(-i angle/2 i a_k a_k+1), for each k in ``firsts``, mixes the operators."""
    cos, sin = math.cos(angle), math.sin(angle)
    matrix = np.eye(size)
    for first in firsts:
        matrix[first : first + 2, first : first + 2] = [[cos, sin], [-sin, cos]]
    return matrix


def _pfaffian(matrix: NDArray[np.float64]) -> float:
    # The Hessenberg form of an antisymmetric matrix is tridiagonal.
    tridiagonal, basis = hessenberg(matrix, calc_q=True)
    return float(np.linalg.det(basis) * np.prod(np.diag(tridiagonal, 1)[::2]))
