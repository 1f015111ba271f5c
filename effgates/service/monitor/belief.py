"""What is known of a pulse, how drift blurs that, and how counts sharpen it again.

This is an iterated extended Kalman filter. Its 33 parameters are d in U exp(-i/2 sum_P d_P P),
and the noise of :mod:`effgates.characterization.noise`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from effgates._utils.linalg import ranking, with_fixed_phases
from effgates.characterization.estimate import Goodness, PulseEstimate
from effgates.characterization.likelihood import Z_SIGNS, Data, Points, deviance
from effgates.characterization.noise import LOWER, NAMES, UPPER
from effgates.characterization.paulis import Floats, evolution, nearest_controlled
from effgates.characterization.propagation import derivatives
from effgates.errors import InputError

PARAMETERS = 15 + len(NAMES)

_OFF_BLOCK = 0.003
"""Radians allowed for each term that a controlled pulse is taken to lack. Deep probes see them."""

_TOLERANCE = 0.05
"""A climb stops when a step gains less than this in -2 log posterior."""

_ITERATIONS = 12
_HALVINGS = 4

_DRAWS, _RIVALS = 48, 2
_WIDEST, _REACH = 4, 1.5
"""A search draws starts along this many directions, with this many standard deviations."""


@dataclass(frozen=True, eq=False)
class Belief:
    """A normal distribution around a unitary and its noise."""

    unitary: NDArray[np.complex128]
    noise: NDArray[np.float64]
    covariance: NDArray[np.float64]
    size: int
    """The coefficients that are published: 7 for a controlled pulse, or else 15."""

    def __post_init__(self) -> None:
        shapes = self.unitary.shape, self.noise.shape, self.covariance.shape
        if shapes != ((4, 4), (len(NAMES),), (PARAMETERS,) * 2) or self.size not in (7, 15):
            raise InputError(f"a belief cannot have the shapes {shapes} and size {self.size}")

    @classmethod
    def from_estimate(cls, estimate: PulseEstimate) -> "Belief":
        known = np.r_[: estimate.size, 15:PARAMETERS]
        covariance = _OFF_BLOCK**2 * np.eye(PARAMETERS)
        covariance[np.ix_(known, known)] = estimate.covariance
        return cls(estimate.unitary, estimate.noise.astype(float), covariance, estimate.size)

    @property
    def point(self) -> Points:
        """The centre, with its rates in their bounds."""
        return Points(self.unitary[None], np.clip(self.noise, LOWER, UPPER)[None])

    def blurred(self, growth: Floats) -> "Belief":
        """The belief after drift of covariance ``growth``."""
        return replace(self, covariance=self.covariance + growth)

    def estimate(self, data: Data, goodness: Goodness) -> PulseEstimate:
        """The part that is published, with how well it explains ``data``."""
        known = np.r_[: self.size, 15:PARAMETERS]
        unitary = self.unitary if self.size == 15 else nearest_controlled(self.unitary)
        expected = data.expected(self.point.probabilities(data.probes))[0]
        misses = (data.counts - expected) / data.shots @ Z_SIGNS.T
        return PulseEstimate(
            Points(unitary[None], self.point.noise),
            self.size,
            goodness.chi2,
            self.covariance[np.ix_(known, known)],
            goodness,
            goodness,
            float(np.sqrt(np.mean(misses**2))),
        )


@dataclass(frozen=True, eq=False)
class Climb:
    """A step from a belief's centre, with the likelihood linearized there."""

    step: Floats
    cost: float
    """-2 log posterior. At its least it follows chi-squared, with 3 degrees for each probe."""
    residuals: Floats
    """Of the counts, in standard deviations: shape (4 C,)."""
    slopes: Floats
    """Of the expected counts in the same units: shape (4 C, 33)."""


def climb(belief: Belief, data: Data, start: Floats | None = None) -> Climb:
    """The most probable step by Gauss-Newton.

    Without a ``start``, probes join in by depth, so that the shallow ones choose the fringe of
    the deep ones.
    """
    if start is None:
        start = np.zeros(PARAMETERS)
        for depth in np.unique(data.probes.repetitions)[:-1]:
            start = climb(belief, data.up_to(depth), start).step
    precision = np.linalg.inv(belief.covariance)
    best = _linearized(belief, precision, data, start)
    for _ in range(_ITERATIONS):
        gradient = best.slopes.T @ best.residuals - precision @ best.step
        move = np.linalg.solve(best.slopes.T @ best.slopes + precision, gradient)
        if move @ gradient < _TOLERANCE:
            break
        trials = (
            _linearized(belief, precision, data, best.step + move / 2**halving)
            for halving in range(_HALVINGS)
        )
        if (better := next((trial for trial in trials if trial.cost < best.cost), None)) is None:
            break
        best = better
    return best


def search(belief: Belief, data: Data, rng: np.random.Generator) -> Climb:
    """The best of several climbs, some from where the shallow probes still leave room."""
    shallow = climb(belief, data.up_to(max(data.probes.repetitions.max() // 4, 1)))
    precision = np.linalg.inv(belief.covariance)
    room = np.linalg.inv(shallow.slopes.T @ shallow.slopes + precision)
    # Only the widest directions can reach another fringe.
    variances, axes = np.linalg.eigh(room[:15, :15])
    spreads = (room[:, :15] @ with_fixed_phases(axes) / np.sqrt(variances))[:, -_WIDEST:]
    steps = shallow.step + _REACH * rng.normal(size=(_DRAWS, _WIDEST)) @ spreads.T
    costs = deviance(data, data.expected(_moved(belief, steps).probabilities(data.probes)))
    starts = [None, *steps[ranking(costs)[:_RIVALS]]]
    return min((climb(belief, data, start) for start in starts), key=lambda end: end.cost)


def surprise(belief: Belief, end: Climb) -> float:
    """-2 log of the counts' probability under ``belief``, plus a constant, near ``end``."""
    innovation = end.residuals + end.slopes @ end.step
    spread = np.eye(len(innovation)) + end.slopes @ belief.covariance @ end.slopes.T
    return float(innovation @ np.linalg.solve(spread, innovation) + np.linalg.slogdet(spread)[1])


def goodness_of(end: Climb, data: Data) -> Goodness:
    return Goodness(end.cost, 3 * len(data.counts), float(data.shots.mean()))


def posterior(belief: Belief, data: Data, end: Climb) -> Belief:
    """The belief once ``data`` is known. Counts that scatter too much count for less."""
    information = end.slopes.T @ end.slopes / goodness_of(end, data).dispersion
    covariance = np.linalg.inv(information + np.linalg.inv(belief.covariance))
    point = _moved(belief, end.step)
    return Belief(point.unitaries[0], point.noise[0], (covariance + covariance.T) / 2, belief.size)


def _moved(belief: Belief, steps: Floats) -> Points:
    # Rates may fall a little below zero. Clipping them would bias their sum upward.
    steps = np.atleast_2d(steps)
    return Points(belief.unitary @ evolution(steps[:, :15]), belief.noise + steps[:, 15:])


def _linearized(belief: Belief, precision: Floats, data: Data, step: Floats) -> Climb:
    point = _moved(belief, step)
    outcomes, jacobian = derivatives(data.probes, point.unitaries, point.noise)
    expected = data.expected(outcomes)
    weights = expected[0] ** -0.5
    slopes = jacobian[0].swapaxes(1, 2) * (weights * data.shots)[..., None]
    return Climb(
        step,
        float(deviance(data, expected)[0] + step @ precision @ step),
        ((data.counts - expected[0]) * weights).ravel(),
        slopes.reshape(-1, PARAMETERS),
    )
