"""The cheapest angles for the family gates of a sequence, as a linear program.

The unknowns are the Weyl coordinates w of the family gates' product, and their strengths k.
With S the sum of k, single-axis gates reach w exactly when

    w1 + w2 + |w3| <= S,   -w1 + w2 + |w3| <= S - 2 k_i,   |w3| <= S - k_i - k_j

for all i < j, and the fixed gates must lead from w to the target.
"""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.synthesis.polytopes import (
    BORDER,
    FACES,
    INVERSE,
    WALL_BOUNDS,
    lifted,
    point_bounds,
    product_bounds,
)
from effgates.synthesis.sequences import SAME_COST

# Constraints hold to this. Coefficients are small fractions, so a pivot is zero or far above it.
_ROUNDING = 1e-14
_PIVOT = 1e-9
# Among equally cheap solutions, prefer small angles. This also keeps the simplex from cycling.
_TIE_BREAK = 1e-10


@inner
def _constraints(ranges: NDArray) -> tuple[NDArray, NDArray]:
    """A and b of A (w, k) >= b. The first 14 entries of b depend on the target."""
    count = len(ranges)
    matrix = np.zeros((20 + 3 * count + count * count, 3 + count))
    limits = np.zeros(len(matrix))
    for row in range(18):
        for axis in range(3):
            matrix[row, axis] = FACES[row, axis]
        limits[row] = WALL_BOUNDS[row - 14] if row >= 14 else 0.0
    row = 18
    for i in range(count):
        matrix[row, 3 + i], limits[row] = 1.0, ranges[i, 0]
        matrix[row + 1, 3 + i], limits[row + 1] = -1.0, -ranges[i, 1]
        row += 2
    # The three kinds of inequality, with i or j below zero where a kind has no such index.
    for i in range(-1, count):
        for j in range(-1, max(i, 0)):
            for sign in (-1.0, 1.0):
                for column in range(count):
                    matrix[row, 3 + column] = 1.0
                matrix[row, 2] = sign
                if j >= 0:
                    matrix[row, 3 + i] = matrix[row, 3 + j] = 0.0
                elif i >= 0:
                    matrix[row, 0], matrix[row, 1], matrix[row, 3 + i] = 1.0, -1.0, -1.0
                else:
                    matrix[row, 0] = matrix[row, 1] = -1.0
                row += 1
    return matrix, limits


@inner
def _minimize(weights: NDArray, matrix: NDArray, limits: NDArray, x: NDArray) -> bool:
    """The dual simplex method for the least weights · x with matrix · x >= limits.

    ``x`` starts at the cheapest corner of a box around the feasible set. ``edges`` are the
    directions that lead away from the present corner, and ``rates`` their costs.
    """
    size = len(x)
    edges, rates, gains = np.zeros((size, size)), np.empty(size), np.empty(size)
    for i in range(size):
        edges[i, i], rates[i] = (1.0 if weights[i] > 0 else -1.0), abs(weights[i])
    for _ in range(50 * size):
        worst, shortfall = -1, _ROUNDING
        for row in range(len(matrix)):
            missing = limits[row]
            for i in range(size):
                missing -= matrix[row, i] * x[i]
            if missing > shortfall:
                worst, shortfall = row, missing
        if worst < 0:
            return True
        best = -1
        for edge in range(size):
            gains[edge] = 0.0
            for i in range(size):
                gains[edge] += matrix[worst, i] * edges[edge, i]
            if gains[edge] > _PIVOT and (
                best < 0 or rates[edge] * gains[best] < rates[best] * gains[edge]
            ):
                best = edge
        if best < 0:
            return shortfall <= BORDER
        rates[best] /= gains[best]
        for i in range(size):
            edges[best, i] /= gains[best]
            x[i] += shortfall * edges[best, i]
        for edge in range(size):
            if edge != best:
                rates[edge] -= gains[edge] * rates[best]
                for i in range(size):
                    edges[edge, i] -= gains[edge] * edges[best, i]
    return False


@kernel
def cheapest_angles(
    points: NDArray,
    outer_bounds: NDArray,
    fixed_bounds: NDArray,
    ranges: NDArray,
    sequence: tuple[int, float, float],
    best: tuple[NDArray, NDArray, NDArray, NDArray],
) -> None:
    """Record this sequence in ``best`` for each point where it is cheaper than what is there.

    ``fixed_bounds`` has a row for each fixed gate, and ``ranges`` has (low, high, slope) for each
    family gate. ``sequence`` is its row in the table, its least cost and its cost at k = 0.
    """
    row, least_cost, base_cost = sequence
    rows, mirrors, costs, strengths = best
    count = len(ranges)
    matrix, limits = _constraints(ranges)
    undo, target, scratch = np.zeros(14), np.empty(14), np.empty(14)
    for gate in range(len(fixed_bounds)):
        for k in range(14):
            target[k], scratch[k] = undo[k], fixed_bounds[gate, INVERSE[k]]
        product_bounds(target, scratch, undo)
    weights, x, steepest = np.empty(3 + count), np.empty(3 + count), 1e-300
    for i in range(count):
        steepest = max(steepest, abs(ranges[i, 2]))
    for i in range(3 + count):
        weights[i] = (
            ranges[i - 3, 2] / steepest + _TIE_BREAK * (1 + 0.01 * np.sqrt(i))
            if i >= 3
            else 1e-3 * _TIE_BREAK * np.sqrt(2 + i)
        )
    for n in range(len(points)):
        for mirror in (False, True):
            point_bounds(lifted(points, n, mirror), target)
            outside = -np.inf
            for k in range(14):
                outside = max(outside, outer_bounds[k] - target[k])
            if outside > BORDER or least_cost >= costs[n] * (1 - SAME_COST):
                continue
            product_bounds(target, undo, limits)
            for i in range(3 + count):
                x[i] = -2.0 if i < 3 else ranges[i - 3, 0 if weights[i] > 0 else 1]
            if not _minimize(weights, matrix, limits, x):
                continue
            cost = base_cost
            for i in range(count):
                cost += ranges[i, 2] * x[3 + i]
            if cost < costs[n] * (1 - SAME_COST):
                rows[n], mirrors[n], costs[n] = row, mirror, cost
                for i in range(count):
                    strengths[n, i] = min(max(x[3 + i], ranges[i, 0]), ranges[i, 1])
