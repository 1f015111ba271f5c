"""Can(c) from any canonical gates, peeled off one at a time from the end.

Before each gate the sequence passes a waypoint: a point that the earlier gates reach and from
which this gate reaches the next. The locals for that one step are then a problem of two gates.
"""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.synthesis._two_gates import solve_two_gates
from effgates.synthesis.polytopes import (
    FACES,
    INVERSE,
    WALL_BOUNDS,
    lifted,
    point_bounds,
    product_bounds,
)
from effgates.weyl._chamber import Point, mirrored
from effgates.weyl._quaternions import load, store, times

# A waypoint may miss the region of the earlier gates by this much, which is rounding.
_ROUNDING = 1e-14

# Each face, scaled so that its entries are -1, 0 or 1.
_SCALES = 1 / np.abs(FACES).max(axis=1)
_FACES = (FACES * _SCALES[:, None]).astype(np.int64)
_BELOW, _ABOVE, _UPRIGHT = (np.flatnonzero(_FACES[:, 2] == sign) for sign in (1, -1, 0))


@inner
def _centre(limits: NDArray) -> Point:
    """A central point of {_FACES @ c >= limits}, by Fourier-Motzkin elimination.

    It takes the middle of the range of c1, then of c2 given c1, then of c3 given both. This works
    for regions of any dimension, and lands close to one that is empty by rounding.
    """
    # The shadow on the (c1, c2) plane: a c1 + b c2 >= shadow[a + 2, b + 2].
    shadow = np.empty((5, 5))
    shadow.fill(-np.inf)
    for i in _UPRIGHT:
        shadow[_FACES[i, 0] + 2, _FACES[i, 1] + 2] = limits[i]
    for i in _BELOW:
        for j in _ABOVE:
            a, b = _FACES[i, 0] + _FACES[j, 0] + 2, _FACES[i, 1] + _FACES[j, 1] + 2
            shadow[a, b] = max(shadow[a, b], limits[i] + limits[j])
    low, high = max(shadow[3, 2], shadow[4, 2] / 2), -max(shadow[1, 2], shadow[0, 2] / 2)
    for up in (1, 2):
        for down in (1, 2):
            for a in range(-2, 3):
                for other in range(-2, 3):
                    weight = a * down + other * up
                    limit = shadow[a + 2, 2 + up] * down + shadow[other + 2, 2 - down] * up
                    if weight > 0:
                        low = max(low, limit / weight)
                    elif weight < 0:
                        high = min(high, limit / weight)
    x = (low + high) / 2
    low, high = -np.inf, np.inf
    for a in range(-2, 3):
        for b in (1, 2):
            low = max(low, (shadow[a + 2, 2 + b] - a * x) / b)
            high = min(high, (a * x - shadow[a + 2, 2 - b]) / b)
    y = (low + high) / 2
    low, high = -np.inf, np.inf
    for i in _BELOW:
        low = max(low, limits[i] - _FACES[i, 0] * x - _FACES[i, 1] * y)
    for i in _ABOVE:
        high = min(high, _FACES[i, 0] * x + _FACES[i, 1] * y - limits[i])
    return x, y, (low + high) / 2


@inner
def _waypoint(earlier: NDArray, gate: Point, target: Point) -> Point:
    """A point in the region ``earlier`` from which ``gate`` reaches ``target``.

    When the target lies just outside, this step alone takes the miss, so that misses never grow
    along a long sequence.
    """
    sums, undo, last, limits = np.empty(14), np.empty(14), np.empty(14), np.empty(18)
    point_bounds(gate, sums)
    for k in range(14):
        undo[k] = sums[INVERSE[k]]
    point_bounds(target, sums)
    product_bounds(sums, undo, last)
    point, give = target, 0.0
    for _ in range(12):
        for k in range(18):
            limit = max(earlier[k], last[k] - give) if k < 14 else WALL_BOUNDS[k - 14]
            limits[k] = limit * _SCALES[k]
        point = _centre(limits)
        miss = 0.0
        for k in range(18):
            height = FACES[k, 0] * point[0] + FACES[k, 1] * point[1] + FACES[k, 2] * point[2]
            miss = max(miss, (earlier[k] if k < 14 else WALL_BOUNDS[k - 14]) - height)
        if miss < _ROUNDING:
            break
        give = 1.5 * give + miss
    return point


@kernel
def solve_multi_axis(
    blocks: NDArray,
    targets: tuple[NDArray, NDArray, NDArray],
    mirrors: NDArray,
    offsets: NDArray,
    gates: NDArray,
    layers: NDArray,
) -> None:
    """Fill in the locals around the canonical ``gates`` of the given blocks."""
    sums = np.empty(14)
    for n in blocks:
        first, stop = offsets[n], offsets[n + 1]
        regions = np.empty((stop - first, 14))
        point_bounds(lifted(gates, first, False), regions[0])
        for slot in range(first + 1, stop - 1):
            point_bounds(lifted(gates, slot, False), sums)
            product_bounds(regions[slot - first - 1], sums, regions[slot - first])
        factors = (load(targets[0], n), lifted(targets[1], n, False), load(targets[2], n))
        after, target, before = mirrored(factors) if mirrors[n] else factors
        for slot in range(stop - 1, first, -1):
            gate, waypoint = lifted(gates, slot, False), lifted(gates, first, False)
            if slot > first + 1:
                waypoint = _waypoint(regions[slot - first - 1], gate, target)
            left, between, right = solve_two_gates(gate, waypoint, target)
            store(layers, slot + n + 1, times(after, left))
            after, target, before = between, waypoint, times(right, before)
        store(layers, first + n + 1, after)
        store(layers, first + n, before)
