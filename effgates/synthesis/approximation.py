"""Approximate synthesis: move a target into a cheaper region when that lowers the total error."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.synthesis.polytopes import FACES, WALL_BOUNDS, lifted
from effgates.synthesis.selection import select
from effgates.synthesis.sequences import SequenceSearch
from effgates.weyl import cartan_decomposition
from effgates.weyl._chamber import Point

# Heights and squared lengths below this are rounding.
_ROUNDING = 1e-14


def best_approximations(
    search: SequenceSearch, targets: NDArray[np.complex128]
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """The unitaries to synthesize in place of ``targets``, and their average gate infidelities.

    The candidates are the target and its nearest point in each region. The best has the least sum
    of gate errors, which are the costs of ``search``, and infidelity.
    """
    factors = cartan_decomposition(targets)
    points = factors.coordinates
    exact = select(search, points)
    totals, chosen, table = exact.costs.copy(), points.copy(), exact.table
    for bounds, cost, continuous in zip(table.bounds, table.costs, table.continuous, strict=True):
        open_ = np.flatnonzero(totals > cost)
        if not len(open_):
            break
        nearest = np.empty((len(open_), 3))
        _nearest_points(points[open_], np.append(bounds, WALL_BOUNDS), nearest)
        costs = select(search, nearest).costs if continuous else cost
        total = costs + _infidelity(nearest - points[open_])
        better = total < totals[open_]
        totals[open_[better]], chosen[open_[better]] = total[better], nearest[better]
    unitaries = replace(factors, coordinates=chosen).unitary()
    overlaps = np.sum(unitaries.conj() * targets, axis=(1, 2), keepdims=True)
    return unitaries * np.exp(1j * np.angle(overlaps)), _infidelity(chosen - points)


def _infidelity(difference: NDArray[np.float64]) -> NDArray[np.float64]:
    """4/5 (1 - |tr Can(d)|^2 / 16), written without cancellation."""
    half = difference / 2
    return 0.8 * np.sum(np.sin(half) ** 2 * np.cos(np.roll(half, 1, axis=1)) ** 2, axis=1)


@inner
def _dot(p: Point, q: Point) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@inner
def _moved(p: Point, amount: float, direction: Point) -> Point:
    return p[0] + amount * direction[0], p[1] + amount * direction[1], p[2] + amount * direction[2]


@inner
def _across(vector: Point, direction: Point) -> Point:
    """The part of ``vector`` that is orthogonal to ``direction``."""
    return _moved(vector, -_dot(vector, direction) / _dot(direction, direction), direction)


@inner
def _must_move(point: Point, face: Point, limit: float, direction: Point) -> bool:
    return limit - _dot(face, point) > _ROUNDING and _dot(direction, direction) > _ROUNDING


@inner
def _onto(point: Point, face: Point, limit: float, direction: Point) -> Point:
    return _moved(point, (limit - _dot(face, point)) / _dot(face, direction), direction)


@inner
def _projection(point: Point, limits: NDArray) -> Point:
    """The nearest point of {FACES @ c >= limits}, by Seidel's incremental method.

    When the best point so far violates a new face, the next lies on that face: solve again there,
    with the earlier faces and one dimension fewer.
    """
    best = point
    for i in range(len(limits)):
        first = lifted(FACES, i, False)
        if not _must_move(best, first, limits[i], first):
            continue
        best = on_plane = _onto(point, first, limits[i], first)
        for j in range(i):
            second = lifted(FACES, j, False)
            in_plane = _across(second, first)
            if not _must_move(best, second, limits[j], in_plane):
                continue
            best = _onto(on_plane, second, limits[j], in_plane)
            for k in range(j):
                third = lifted(FACES, k, False)
                on_line = _across(_across(third, first), in_plane)
                if _must_move(best, third, limits[k], on_line):
                    best = _onto(best, third, limits[k], on_line)
    return best


@kernel
def _nearest_points(points: NDArray, limits: NDArray, out: NDArray) -> None:
    """The nearest point of a region, or of its mirror image, to each of ``points``."""
    for n in range(len(points)):
        least = np.inf
        for mirror in (False, True):
            point = lifted(points, n, mirror)
            x, y, z = _projection(point, limits)
            step = _moved(point, -1.0, (x, y, z))
            if _dot(step, step) < least:
                least = _dot(step, step)
                out[n, 0], out[n, 1], out[n, 2] = (np.pi - x, y, -z) if mirror else (x, y, z)
