"""A fitted pulse: the best point, its covariance and how well it explains the counts."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from effgates.characterization.coefficients import hamiltonian_of
from effgates.characterization.likelihood import (
    Z_SIGNS,
    Data,
    Points,
    columns,
    maximize,
    precision,
    whitening,
)
from effgates.characterization.noise import NAMES
from effgates.characterization.paulis import Floats, Matrices, adjoint
from effgates.characterization.propagation import derivatives

_OVERDISPERSED = 0.02
"""Below this p-value, standard errors grow with the scatter of the counts around the fit."""


@dataclass(frozen=True)
class Goodness:
    """The Cressie-Read statistic, which follows chi-squared even where counts are few."""

    chi2: float
    dof: int
    shots: float
    """In an average circuit."""

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.dof, self.chi2))

    @property
    def misfit(self) -> float:
        """The error of a typical expectation value that shot noise does not explain."""
        return float(np.sqrt(max(self.chi2 / self.dof - 1, 0.0) / self.shots))

    @property
    def dispersion(self) -> float:
        """The factor on variances."""
        return self.chi2 / self.dof if self.p_value < _OVERDISPERSED else 1.0


@dataclass(frozen=True, eq=False)
class PulseEstimate:
    """The result of a fit with ``size`` coefficients."""

    point: Points
    size: int
    cost: float
    covariance: Floats
    """Of d in U exp(-i/2 sum_P d_P P), and then of the noise."""
    goodness: Goodness
    worst: Goodness
    """That of the one circuit which the fit explains least."""
    rmse: float
    """Of <Z> on each qubit."""
    diagnostics: dict[str, float] = field(default_factory=dict)
    ambiguity: Floats | float = 0.0
    """The part of ``unitary_covariance`` that comes from rival peaks."""
    rivals: Points | None = None
    """The best point and those peaks."""

    @property
    def peaks(self) -> Points:
        return self.rivals or self.point

    @property
    def unitary(self) -> Matrices:
        return self.point.unitaries[0]

    @property
    def noise(self) -> Floats:
        return self.point.noise[0]

    @property
    def unitary_covariance(self) -> Floats:
        return self.covariance[: self.size, : self.size]

    @property
    def noise_covariance(self) -> Floats:
        return self.covariance[self.size :, self.size :]

    @property
    def uncertainty(self) -> float:
        """The expected process infidelity against the true unitary."""
        return float(np.trace(self.unitary_covariance) / 4)

    def given(self, name: str) -> "PulseEstimate":
        """The estimate if the noise parameter ``name`` were known to have its fitted value."""
        index = self.size + NAMES.index(name)
        row = self.covariance[index]
        return replace(self, covariance=self.covariance - np.outer(row, row) / row[index])

    def total(self, weights: Floats) -> tuple[float, float]:
        """A weighted sum of the noise, and its standard error."""
        variance = weights @ self.noise_covariance @ weights
        return float(weights @ self.noise), float(np.sqrt(variance))


def refine(data: Data, starts: Points, size: int) -> PulseEstimate:
    """The most likely unitary and noise near any of ``starts``, such as an earlier fit."""
    points, costs = maximize(data, starts, size)
    point = points[:1]
    expected, covariance, fitted = _spread(data, point, size, None)
    ratio = (data.counts / expected) ** (2 / 3)
    terms = 1.8 * data.counts * (ratio - 1) + 1.2 * (expected - data.counts)
    possible = data.probes.possible
    chi2, free = (terms * possible).sum(axis=1), possible.sum(axis=1) - 1
    dof = max(round(free.sum() - fitted), 1)
    goodness = Goodness(float(chi2.sum()), dof, float(data.shots.mean()))
    worst = Goodness(
        float(chi2.max()), int(free[chi2.argmax()]), float(data.shots[chi2.argmax(), 0])
    )
    covariance *= goodness.dispersion
    # A rival peak that the counts do not rule out widens the errors.
    odds = np.exp((costs[0] - costs) / (2 * goodness.dispersion))
    ambiguity = np.zeros((size, size))
    for rival, chance in zip(points.unitaries[1:], odds[1:] / odds.sum(), strict=True):
        distance = hamiltonian_of(adjoint(point.unitaries[0]) @ rival, size)[0]
        ambiguity += chance * np.outer(distance, distance)
    covariance[:size, :size] += ambiguity
    rmse = _rmse(data, expected)
    return PulseEstimate(
        point, size, float(costs[0]), covariance, goodness, worst, rmse, {}, ambiguity, points
    )


def least_squares(data: Data, start: PulseEstimate, observables: Floats) -> PulseEstimate:
    """The least-squares fit to the expectation values of ``observables`` (m, 4), near ``start``.

    Its goodness stays that of the likelihood, which alone has a known distribution.
    """
    point, costs = maximize(data, start.point, start.size, observables=observables)
    expected, covariance, _ = _spread(data, point, start.size, observables)
    covariance *= start.goodness.dispersion
    covariance[: start.size, : start.size] += start.ambiguity
    rmse = _rmse(data, expected)
    return replace(start, point=point, cost=float(costs[0]), covariance=covariance, rmse=rmse)


def _spread(
    data: Data, point: Points, size: int, observables: Floats | None
) -> tuple[Floats, Floats, float]:
    """The expected counts, the sandwich covariance, and how many parameters the counts decide."""
    outcomes, jacobian = derivatives(data.probes, point.unitaries, point.noise)
    expected = data.expected(outcomes)
    weights = whitening(data, expected, observables)[0]
    slopes = jacobian[0][:, columns(size)] @ (weights * data.shots[..., None])
    information = np.tensordot(slopes, slopes, axes=([0, 2], [0, 2]))
    # How the gradient moves with each count, and so with multinomial noise.
    scores = slopes @ weights.swapaxes(1, 2)
    scores -= scores @ (expected[0] / data.shots)[..., None]
    scatter = np.tensordot(scores * expected[0][:, None], scores, axes=([0, 2], [0, 2]))
    prior = np.diag(precision(data.prior, size))
    inverse = np.linalg.inv(information + prior)
    covariance = inverse @ (scatter + prior) @ inverse
    return expected[0], (covariance + covariance.T) / 2, float(np.sum(inverse * information))


def _rmse(data: Data, expected: Floats) -> float:
    return float(np.sqrt(np.mean(((data.counts - expected) / data.shots @ Z_SIGNS.T) ** 2)))
