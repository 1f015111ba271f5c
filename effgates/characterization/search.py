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

_SAME_UNITARY = 0.02
"""Where aliases are sought, they must also be this close in process infidelity."""

_ENOUGH, _MOST = 12, 160
"""Circuits that leave a fit of 15 coefficients something to miss, and that one depth needs."""

_HEDGE = weights(depolarizing=0.015, reads_1_from_0=0.01, reads_0_from_1=0.01)
"""Noise added while searching, which rounds off the walls around unlikely outcomes."""

_FULL_MODEL = 0.003
"""The chance that a controlled pulse is given the full model all the same."""


def fit_model(
    data: Data, size: int, rng: np.random.Generator, *, flipped: bool = False
) -> PulseEstimate:
    """The best fit of one model. ``flipped`` says that a controlled pulse ends with X."""
    fit = _search(data, size, rng, flipped)
    if is_poor(fit):
        fit = min(fit, _search(data, size, rng, flipped, _RETRY), key=_cost)
    return fit


def fit_either_model(
    data: Data, rng: np.random.Generator, *, flipped: bool = False
) -> PulseEstimate:
    """The controlled model, unless a likelihood-ratio test asks for the full one."""
    controlled = _search(data, 7, rng, flipped)
    full = refine(data, controlled.point, 15)
    if is_poor(full):
        for size, effort in ((15, 1), (7, _RETRY), (15, _RETRY)):
            rival = _search(data, size, rng, flipped, effort)
            full = min(full, rival if size == 15 else refine(data, rival.point, 15), key=_cost)
            if not is_poor(full):
                break
        start = Points(nearest_controlled(full.unitary)[None], full.point.noise)
        controlled = min(controlled, refine(data, start, 7), key=_cost)
    return full if needs_full_model(controlled, full) else controlled


def fit_both_models(data: Data, rng: np.random.Generator) -> tuple[PulseEstimate, PulseEstimate]:
    """The controlled and the full fit of circuits that nobody designed to have one answer.

    Unitaries that give the very same counts stay in the search as rivals, and so widen the errors.
    """
    sample = _sample(data, rng)
    for effort in (1, _RETRY, _RETRY**2):
        plain, flipped = (_search(sample, 7, rng, x, effort, aliases=True) for x in (False, True))
        controlled = min(plain, flipped, key=_cost)
        general = _search(sample, 15, rng, False, effort, aliases=True)
        full = refine(sample, _distinct(_joined(general.peaks, controlled.peaks), sample, True), 15)
        # Single pulses have few peaks, so a misfit that is left with them is no wrong branch.
        if not is_poor(full) or (
            effort > 1 and data.probes.repetitions[shallowest(data)].max() < 2
        ):
            break
    nearest = Points(nearest_controlled(full.unitary)[None], full.point.noise)
    return refine(data, _distinct(_joined(controlled.peaks, nearest), sample, True), 7), refine(
        data, full.peaks, 15
    )


def fit_once(data: Data, rng: np.random.Generator) -> PulseEstimate:
    """The full model after one search, with no second try."""
    return _search(_sample(data, rng), 15, rng, False)


def needs_full_model(controlled: PulseEstimate, full: PulseEstimate) -> bool:
    """The likelihood-ratio test between the two."""
    evidence = (controlled.cost - full.cost) / full.goodness.dispersion
    return bool(evidence > chdtri(15 - 7, _FULL_MODEL))


def shallowest(data: Data) -> np.ndarray:
    """Which circuits lie within the least depth that has enough of them to test a fit."""
    depths = np.sort(data.probes.repetitions[data.probes.repetitions > 0])
    return data.probes.repetitions <= depths[:_ENOUGH][-1]


def _sample(data: Data, rng: np.random.Generator) -> Data:
    """Enough circuits of each depth to find the branch."""
    depths = data.probes.repetitions
    groups = (rng.permutation(np.flatnonzero(depths == depth)) for depth in np.unique(depths))
    return data[np.sort(np.concatenate([group[:_MOST] for group in groups]))]


def _joined(first: Points, second: Points) -> Points:
    return Points(
        np.concatenate([first.unitaries, second.unitaries]),
        np.concatenate([first.noise, second.noise]),
    )


def _cost(fit: PulseEstimate) -> float:
    return fit.cost


def is_poor(fit: PulseEstimate) -> bool:
    """A wrong branch misses by far more than the small flaws of the noise model."""
    return fit.goodness.p_value < 1e-3 and fit.goodness.misfit > 0.05


def _draw(rng: np.random.Generator, count: int, size: int, flipped: bool) -> Matrices:
    if size == 15:
        return random_unitaries(rng, (count,), 4)
    unitaries = from_blocks(random_unitaries(rng, (count, 2), 2))
    return FLIP @ unitaries if flipped else unitaries


def _search(
    data: Data,
    size: int,
    rng: np.random.Generator,
    flipped: bool,
    effort: int = 1,
    *,
    aliases: bool = False,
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
        points = _distinct(points[costs < costs[0] + margin], following, aliases)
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
    return _joined(points, samples)


def _depths(data: Data) -> list[int]:
    """The depths at which to stop: as few as still at most double each time."""
    depths = np.unique(data.probes.repetitions[data.probes.repetitions > 0]).tolist()
    stops = depths[:1]
    for depth, following in zip(depths[1:], [*depths[2:], np.inf], strict=False):
        if following > 2 * stops[-1]:
            stops.append(depth)
    return stops


def _distinct(points: Points, data: Data, aliases: bool) -> Points:
    if len(points) == 1:
        return points
    outcomes, flat = points.probabilities(data.probes), points.unitaries.reshape(-1, 16)
    kept: list[int] = []
    for index, outcome in enumerate(outcomes):
        apart = np.abs(outcome - outcomes[kept]).max(axis=(1, 2)) > _SAME_PEAK
        if aliases:
            apart |= 1 - np.abs(flat[kept].conj() @ flat[index] / 4) ** 2 > _SAME_UNITARY
        if apart.all():
            kept.append(index)
    return points[kept]
