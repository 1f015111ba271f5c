"""The multinomial likelihood of a pair's counts, and its maximization from given starts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from effgates._utils.linalg import ranking
from effgates.characterization.noise import LOWER, UPPER, Prior
from effgates.characterization.paulis import Floats, Matrices, evolution
from effgates.characterization.propagation import Circuits, derivatives, probabilities

Z_SIGNS = np.array([[1.0, -1.0, 1.0, -1.0], [1.0, 1.0, -1.0, -1.0]])
"""The value of Z on the control and on the target, for each outcome."""

_STRAY_COUNTS = 0.05
"""Added to each expected count, so that no outcome is impossible."""

_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Data:
    """Circuits of one pulse, their counts (C, 4), and what was known of the noise beforehand."""

    probes: Circuits
    counts: Floats
    prior: Prior

    @property
    def shots(self) -> Floats:
        """Shape (C, 1)."""
        return self.counts.sum(axis=1, keepdims=True)

    def up_to(self, repetitions: int) -> "Data":
        """The part with at most this many pulses in a circuit."""
        return self[self.probes.repetitions <= repetitions]

    def __getitem__(self, index: NDArray) -> "Data":
        return Data(self.probes[index], self.counts[index], self.prior)

    def expected(self, outcomes: Floats) -> Floats:
        """The expected counts for probabilities of shape (..., C, 4)."""
        return self.shots * np.maximum(outcomes, 0.0) + _STRAY_COUNTS


@dataclass(frozen=True, eq=False)
class Points:
    """S candidates: unitaries (S, 4, 4) and noise (S, K)."""

    unitaries: Matrices
    noise: Floats

    def __len__(self) -> int:
        return len(self.unitaries)

    def __getitem__(self, index: NDArray | slice | list[int]) -> "Points":
        return Points(self.unitaries[index], self.noise[index])

    def probabilities(self, probes: Circuits) -> Floats:
        """Shape (S, C, 4)."""
        return probabilities(probes, self.unitaries, self.noise)


def columns(size: int) -> NDArray[np.intp]:
    """The rows of a Jacobian that belong to a model with ``size`` coefficients, and its noise."""
    return np.r_[:size, 15 : 15 + len(LOWER)]


def precision(prior: Prior, size: int) -> Floats:
    """The prior's inverse variances. One radian on each coefficient keeps matrices regular."""
    return np.concatenate([np.ones(size), prior.sigma**-2])


def deviance(data: Data, expected: Floats) -> Floats:
    """Twice the log-likelihood lost against a perfect fit, for expected counts (S, C, 4)."""
    logarithm = data.counts * np.log(np.maximum(data.counts, 1.0) / expected)
    return 2 * (logarithm + expected - data.counts).sum(axis=(1, 2))


def whitening(data: Data, expected: Floats, observables: Floats | None) -> Floats:
    """W of shape (S, C, 4, m), such that a fit locally minimizes |(counts - expected) W|^2.

    Without ``observables`` that is the likelihood. With them, of shape (m, 4), it is least squares
    on their expectation values.
    """
    if observables is None:
        return expected[..., None] ** -0.5 * np.eye(4)
    return np.broadcast_to(
        observables.T / np.sqrt(data.shots)[..., None], (*expected.shape, len(observables))
    )


def _linearize(
    data: Data, points: Points, free: NDArray[np.intp], size: int, observables: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The cost, its downhill half-gradient and the Fisher information, the prior included."""
    outcomes, jacobian = derivatives(data.probes, points.unitaries, points.noise)
    expected = data.expected(outcomes)
    weights = whitening(data, expected, observables)
    residuals = ((data.counts - expected)[:, :, None] @ weights).reshape(len(points), -1, 1)
    slopes = (jacobian[:, :, free] @ (weights * data.shots[..., None])).swapaxes(1, 2)
    slopes = slopes.reshape(len(points), len(free), -1)
    cost = deviance(data, expected) if observables is None else (residuals**2).sum(axis=(1, 2))
    gradient = (slopes @ residuals)[..., 0]
    if len(free) > size:
        pulls = (points.noise - data.prior.mean) / data.prior.sigma
        cost += (pulls**2).sum(axis=1)
        gradient[:, size:] -= pulls / data.prior.sigma
    stiffness = np.diag(precision(data.prior, size)[: len(free)])
    return cost, gradient, slopes @ slopes.swapaxes(1, 2) + stiffness


def information(data: Data, points: Points, size: int) -> Floats:
    """The Fisher information on the first ``size`` coefficients at known noise: (S, size, size)."""
    return _linearize(data, points, np.arange(size), size, None)[2]


def maximize(
    data: Data,
    starts: Points,
    size: int,
    *,
    fit_noise: bool = True,
    observables: Floats | None = None,
    tolerance: float = 0.02,
) -> tuple[Points, Floats]:
    """Climb from each start by damped Fisher scoring; return the ends and their costs, best first.

    A step multiplies the unitary by exp(-i/2 sum_P d_P P) over the first ``size`` Paulis, so seven
    keep a controlled unitary controlled. The cost is -2 log posterior, and a start stops when a
    step promises less than ``tolerance``.
    """
    free = columns(size) if fit_noise else np.arange(size)
    unitaries, noise = starts.unitaries.copy(), starts.noise.copy()
    costs, gradients, curvatures = _linearize(data, starts, free, size, observables)
    damping = np.full(len(starts), 1e-3)
    active, identity = np.arange(len(starts)), np.eye(len(free))
    for _ in range(_ITERATIONS):
        gradient = gradients[active]
        matrix = curvatures[active] * (1 + damping[active, None, None] * identity)
        moving = np.ones_like(gradient)
        if fit_noise:
            room = np.where(gradient[:, size:] > 0, UPPER - noise[active], noise[active] - LOWER)
            moving[:, size:] = room > 0
        steps = _solve(matrix, gradient, moving)
        promising = (steps * gradient).sum(axis=1) > tolerance
        active, steps = active[promising], steps[promising]
        if not len(active):
            break
        if fit_noise:
            steps = _within_bounds(
                matrix[promising], gradient[promising], moving[promising], steps, noise[active]
            )
        trial = Points(
            unitaries[active] @ evolution(steps[:, :size]),
            np.clip(noise[active] + (steps[:, size:] if fit_noise else 0.0), LOWER, UPPER),
        )
        cost, gradient, matrix = _linearize(data, trial, free, size, observables)
        gains = costs[active] - cost
        better = gains > 0
        damping[active] = np.where(better, damping[active] / 4, damping[active] * 8 + 0.1)
        won = active[better]
        unitaries[won], noise[won] = trial.unitaries[better], trial.noise[better]
        costs[won], gradients[won], curvatures[won] = (
            cost[better],
            gradient[better],
            matrix[better],
        )
        active = active[~better | (gains > tolerance)]
    order = ranking(costs)
    return Points(unitaries[order], noise[order]), costs[order]


def _solve(matrix: Floats, gradient: Floats, moving: Floats) -> Floats:
    """Newton steps that leave alone the parameters where ``moving`` is zero."""
    held = (1 - moving)[:, :, None] * np.eye(moving.shape[1])
    reduced = matrix * moving[:, :, None] * moving[:, None, :] + held
    return np.linalg.solve(reduced, (gradient * moving)[..., None])[..., 0]


def _within_bounds(
    matrix: Floats, gradient: Floats, moving: Floats, steps: Floats, noise: Floats
) -> Floats:
    """Stop at its bound each rate that would pass it, and solve again for the others."""
    size = steps.shape[1] - noise.shape[1]
    for _ in range(3):
        allowed = steps.copy()
        allowed[:, size:] = np.clip(steps[:, size:], LOWER - noise, UPPER - noise)
        if (allowed == steps).all():
            break
        moving = moving * (allowed == steps)
        stopped = allowed * (1 - moving)
        steps = stopped + _solve(matrix, gradient - (matrix @ stopped[..., None])[..., 0], moving)
    return steps
