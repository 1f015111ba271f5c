"""Monodromy polytopes: the Weyl coordinates that a product of gates can have.

The phases of Can(c)^2 obey the multiplicative Horn inequalities (Peterson, Crooks and Smith,
"Fixed-depth two-qubit circuits and the monodromy polytope"). Each bounds from below the sum of
one of the 14 proper subsets of the four phases. So every sequence's region is

    {c in the alcove : NORMALS @ c >= bounds}

for 14 numbers ``bounds``, and appending a gate is a max-plus product of such bounds.

The alcove c1 >= c2 >= |c3|, c1 + c2 <= pi holds each class of gates twice: at c, and at its mirror
image (pi - c1, c2, -c3). A sequence reaches a target if its region holds either *lift*.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner
from effgates.weyl._chamber import Point
from effgates.weyl._magic import SPECTRUM

BORDER = 2e-12
"""A target this far outside a region counts as inside: far above rounding, far below 1e-10."""

_SUBSETS = [subset for size in (1, 2, 3) for subset in combinations(range(4), size)]
MEMBERS = np.array([[k in subset for k in range(4)] for subset in _SUBSETS])
NORMALS = MEMBERS @ SPECTRUM

# The walls of the alcove, also as WALLS @ c >= WALL_BOUNDS.
WALLS = np.array([[1.0, -1, 0], [0, 1, -1], [0, 1, 1], [-1, -1, 0]])
WALL_BOUNDS = np.array([0, 0, 0, -math.pi])
FACES = np.vstack([NORMALS, WALLS])

_ALCOVE_CORNERS = np.array([[0, 0, 0], [2, 0, 0], [1, 1, 1], [1, 1, -1]]) * (math.pi / 2)
EVERYWHERE = (_ALCOVE_CORNERS @ NORMALS.T).min(axis=0)
"""The bounds of the whole alcove."""

INVERSE = np.array([_SUBSETS.index(tuple(k for k in range(4) if 3 - k not in s)) for s in _SUBSETS])
"""``bounds[INVERSE]`` describes the inverses of the gates that ``bounds`` describes."""


def _horn_inequalities() -> NDArray[np.int64]:
    """Rows (I, J, K, d), each meaning sum_K(product) >= sum_I(left) + sum_J(right) - 2 pi d.

    There is one for each non-zero structure constant of the quantum cohomology of a Grassmannian
    in four dimensions. Those follow from the ring's characters, which are Schur polynomials at
    roots of z^4 = (-1)^(size - 1).
    """
    rows = []
    for size in (1, 2, 3):
        indices = [index for index, subset in enumerate(_SUBSETS) if len(subset) == size]
        subsets = np.array([_SUBSETS[index] for index in indices])
        roots = np.exp(0.25j * math.pi * (2 * subsets + size - 1))
        powers = 3 - subsets
        schur = np.linalg.det(roots[None, :, :, None] ** powers[:, None, None, :])
        schur /= schur[-1]
        constants = (schur[:, None] * schur) @ np.linalg.inv(schur)
        degrees = powers.sum(axis=1) - powers[-1].sum()
        rows += [
            (indices[i], indices[j], indices[k], (degrees[i] + degrees[j] - degrees[k]) // 4)
            for i, j, k in np.argwhere(constants.real > 0.5)
        ]
    return np.array(rows)


HORN = _horn_inequalities()


def appending(gate_bounds: NDArray[np.float64]) -> NDArray[np.float64]:
    """The (14, 14) matrix M for which appending a gate turns b into max(M + b, axis=1)."""
    left, right, result, turns = HORN.T
    matrix = np.full((14, 14), -np.inf)
    np.maximum.at(matrix, (result, left), gate_bounds[right] - 2 * math.pi * turns)
    return matrix


@inner
def point_bounds(point: Point, out: NDArray) -> None:
    """The bounds of the region that is one point."""
    for k in range(14):
        out[k] = NORMALS[k, 0] * point[0] + NORMALS[k, 1] * point[1] + NORMALS[k, 2] * point[2]


@inner
def product_bounds(left: NDArray, right: NDArray, out: NDArray) -> None:
    """The bounds on a gate from region ``left`` times a gate from region ``right``."""
    for k in range(14):
        out[k] = EVERYWHERE[k]
    for row in range(len(HORN)):
        bound = left[HORN[row, 0]] + right[HORN[row, 1]] - 2 * math.pi * HORN[row, 3]
        out[HORN[row, 2]] = max(out[HORN[row, 2]], bound)


@inner
def lifted(points: NDArray, row: int, mirror: bool) -> Point:
    """One of the two lifts of ``points[row]``."""
    x, y, z = points[row, 0], points[row, 1], points[row, 2]
    return (math.pi - x, y, -z) if mirror else (x, y, z)
