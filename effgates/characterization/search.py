"""Finding the right branch with no first guess.

The likelihood of single pulses has few peaks, and many random starts find them all. Each deeper
set of circuits then sharpens the peaks that are left, and drops those it contradicts.
"""

import numpy as np
from scipy.special import chdtri

from effgates._utils.linalg import ranking
from effgates.characterization.estimate import PulseEstimate, refine
from effgates.characterization.likelihood import Data, Points, deviance, information, maximize
from effgates.characterization.noise import weights
from effgates.characterization.paulis import (
    FLIP,
    Matrices,
    evolution,
    from_blocks,
    nearest_controlled,
    random_unitaries,
)

_STARTS = {7: 10, 15: 32}
_DRAWS_PER_START = 16
_RETRY = 4
"""A search that ends in a poor fit is repeated with this many times the starts."""

_MARGIN = 30.0
"""A peak whose cost is this far above the best is three million times less likely."""

_PEAKS = 4
"""How many rivals are worth sampling, and fitting in full."""

_SPLITS = 0.8
"""Radians of doubt, built up over a circuit, beyond which a climb may end on the wrong fringe."""

_SAME_PEAK = 0.04
"""Two points that agree this closely on every probability lie on one peak."""

_HEDGE = weights(depolarizing=0.015, reads_1_from_0=0.01, reads_0_from_1=0.01)
"""Noise added while searching, which rounds off the walls around unlikely outcomes."""

_FULL_MODEL = 0.003
"""The chance that a controlled pulse is given the full model all the same."""


def fit_model(
    data: Data, size: int, rng: np.random.Generator, *, flipped: bool = False
) -> PulseEstimate:
    """The best fit of one model. ``flipped`` says that a controlled pulse ends with X."""
    fit = _search(data, size, rng, flipped)
    if _is_poor(fit):
        fit = min(fit, _search(data, size, rng, flipped, _RETRY), key=_cost)
    return fit


def fit_either_model(
    data: Data, rng: np.random.Generator, *, flipped: bool = False
) -> PulseEstimate:
    """The controlled model, unless a likelihood-ratio test asks for the full one."""
    controlled = _search(data, 7, rng, flipped)
    full = refine(data, controlled.point, 15)
    if _is_poor(full):
        for size, effort in ((15, 1), (7, _RETRY), (15, _RETRY)):
            rival = _search(data, size, rng, flipped, effort)
            full = min(full, rival if size == 15 else refine(data, rival.point, 15), key=_cost)
            if not _is_poor(full):
                break
        start = Points(nearest_controlled(full.unitary)[None], full.point.noise)
        controlled = min(controlled, refine(data, start, 7), key=_cost)
    evidence = (controlled.cost - full.cost) / full.goodness.dispersion
    return full if evidence > chdtri(15 - 7, _FULL_MODEL) else controlled


def _cost(fit: PulseEstimate) -> float:
    return fit.cost


def _is_poor(fit: PulseEstimate) -> bool:
    """A wrong branch misses by far more than the small flaws of the noise model."""
    return fit.goodness.p_value < 1e-3 and fit.goodness.misfit > 0.05


def _draw(rng: np.random.Generator, count: int, size: int, flipped: bool) -> Matrices:
    if size == 15:
        return random_unitaries(rng, (count,), 4)
    unitaries = from_blocks(random_unitaries(rng, (count, 2), 2))
    return FLIP @ unitaries if flipped else unitaries


def _search(
    data: Data, size: int, rng: np.random.Generator, flipped: bool, effort: int = 1
) -> PulseEstimate:
    """Climb from the most likely of many random unitaries, doubling the depth at each stage."""
    starts = effort * _STARTS[size]
    draws = _draw(rng, starts * _DRAWS_PER_START, size, flipped)
    points = Points(draws, np.tile(data.prior.mean + _HEDGE, (len(draws), 1)))
    stages = [data.up_to(depth) for depth in _depths(data)]
    points = _likeliest(points, stages[0], starts)
    for stage, following in zip(stages, [*stages[1:], data], strict=True):
        if stage is stages[-1] and len(points) == 1:
            break
        points, costs = maximize(stage, points, size, fit_noise=False, tolerance=0.3)
        # The noise is not fitted yet, so with many shots even the true peak has a high cost.
        margin = max(_MARGIN, costs[0] / 2)
        points = _distinct(points[costs < costs[0] + margin], following)
        if stage is not stages[-1]:
            points = _with_samples(points, stage, following, size, rng, effort)
    return refine(data, points[:_PEAKS], size)


def _likeliest(points: Points, data: Data, count: int) -> Points:
    costs = deviance(data, data.expected(points.probabilities(data.probes)))
    return points[ranking(costs)[:count]]


def _with_samples(
    points: Points, stage: Data, following: Data, size: int, rng: np.random.Generator, effort: int
) -> Points:
    """Add starts from across the best peaks, if the next depth will split those into several.

    More effort reaches further, to peaks that lie just behind a ridge.
    """
    peaks = points[:_PEAKS]
    covariances = effort**2 * np.linalg.inv(information(stage, peaks, size))
    if np.sqrt(np.trace(covariances[0])) * following.probes.repetitions.max() < _SPLITS:
        return points
    origins = np.arange(effort * _STARTS[size] * _DRAWS_PER_START) % len(peaks)
    steps = np.linalg.cholesky(covariances)[origins] @ rng.normal(size=(len(origins), size, 1))
    samples = Points(peaks.unitaries[origins] @ evolution(steps[..., 0]), peaks.noise[origins])
    samples = _likeliest(samples, following, _STARTS[7] * effort)
    return Points(
        np.concatenate([points.unitaries, samples.unitaries]),
        np.concatenate([points.noise, samples.noise]),
    )


def _depths(data: Data) -> list[int]:
    """The depths at which to stop: as few as still at most double each time."""
    depths = np.unique(data.probes.repetitions[data.probes.repetitions > 0]).tolist()
    stops = depths[:1]
    for depth, following in zip(depths[1:], [*depths[2:], np.inf], strict=False):
        if following > 2 * stops[-1]:
            stops.append(depth)
    return stops


def _distinct(points: Points, data: Data) -> Points:
    if len(points) == 1:
        return points
    outcomes = points.probabilities(data.probes)
    kept: list[int] = []
    for index, outcome in enumerate(outcomes):
        if all(np.abs(outcome - outcomes[other]).max() > _SAME_PEAK for other in kept):
            kept.append(index)
    return points[kept]
