"""Fit the duration model: first to a sweep's unitaries, then with pseudo-identities too."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from effgates._utils.paulis import PAULIS
from effgates.methods.echo_free.sequences import PseudoIdentity
from effgates.pulses.duration_model import Coefficients, Lengths, unitary

Floats = NDArray[np.float64]

_FASTEST_STARK = 150e6
"""Hertz. The search for the control's Stark shift ends here, at half an anharmonicity."""


class SweepPoint(NamedTuple):
    """The tomography of one pulse."""

    lengths: Lengths
    unitary: NDArray[np.complex128]
    uncertainty: float
    """The expected process infidelity of ``unitary``."""


def fit_sweep(points: Sequence[SweepPoint], dt: float) -> Coefficients:
    """The model nearest to the measured unitaries."""
    start = np.array(astuple(_first_guess(points, dt)))
    return Coefficients(*_solve(lambda x: _sweep_residuals(Coefficients(*x), points), start))


def refine(
    start: Coefficients,
    points: Sequence[SweepPoint],
    sequences: Sequence[PseudoIdentity],
    probabilities: Floats,
    shots: int,
) -> Coefficients:
    """Fit the sweep together with the mitigated ``probabilities`` of each pseudo-identity.

    The sweep stays in, since a pseudo-identity cancels an error in the angle itself. The pair's
    static ZZ during single-qubit pulses is fitted too, so that it is not blamed on the pulse.
    """
    measured = probabilities.reshape(len(sequences), -1) - 0.25
    noise = math.sqrt(0.25 * 0.75 / shots)

    def residuals(x: Floats) -> Floats:
        model = Coefficients(*x[:-1])
        ideal = np.array([item.probabilities(model, x[-1]).ravel() for item in sequences]) - 0.25
        # Decay shrinks each sequence's probabilities toward 1/4.
        contrast = np.sum(ideal * measured, axis=1) / np.sum(ideal**2, axis=1)
        missed = (contrast[:, None] * ideal - measured) / noise
        return np.concatenate([_sweep_residuals(model, points), missed.ravel()])

    return Coefficients(*_solve(residuals, np.array([*astuple(start), 0.0]))[:-1])


def misfit(model: Coefficients, points: Sequence[SweepPoint]) -> float:
    """The mean process infidelity between model and sweep, beyond the sweep's own uncertainty."""
    overlaps = np.array([np.vdot(unitary(model, p.lengths), p.unitary) / 4 for p in points])
    return float(np.mean(1 - np.abs(overlaps) ** 2 - [p.uncertainty for p in points]))


def _solve(residuals: Callable[[Floats], Floats], start: Floats) -> Floats:
    return least_squares(residuals, start, method="lm", x_scale="jac", ftol=1e-6).x


def _sweep_residuals(model: Coefficients, points: Sequence[SweepPoint]) -> Floats:
    rows = []
    for lengths, measured, uncertainty in points:
        predicted = unitary(model, lengths)
        phase = np.exp(1j * np.angle(np.vdot(predicted, measured)))
        # The squared distance is four times the infidelity, shared among 15 coefficients.
        rows.append((phase * predicted - measured) / math.sqrt(4 * uncertainty / 15))
    return np.array(rows).view(float).ravel()


def _first_guess(points: Sequence[SweepPoint], dt: float) -> Coefficients:
    """Straight lines through the logarithms of the target's rotations, and a scan for ZI."""
    flat, area, stark, _ = np.transpose([point.lengths for point in points])
    both = np.array([[p.unitary[z::2, z::2] for z in (0, 1)] for p in points])
    (low, root_low), (high, root_high) = (_logarithms(both[:, z], area) for z in (0, 1))

    x, y, z = area @ (low - high)
    alpha, beta = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
    along = np.array([x, y, z]) / math.hypot(x, y, z)
    sideways = np.array([-math.sin(beta), math.cos(beta), 0])
    nu_zn, phi_zz = np.polyfit(flat, (low - high) @ along / 2, 1)
    nu_in, phi_iz = np.polyfit(flat, (low + high) @ along / 2, 1)
    rate = area @ (low + high) / (2 * area @ area)
    tilt = complex(rate @ np.cross(sideways, along), rate @ sideways)

    fastest = math.pi * _FASTEST_STARK * dt
    rates = np.arange(-fastest, fastest, 0.05 / np.ptp(stark))
    sums = np.exp(-2j * np.outer(rates, stark)) @ (root_high / root_low)
    best = np.abs(sums).argmax()
    rest = nu_zn, nu_in, rates[best], phi_zz, phi_iz, np.angle(sums[best]) / 2
    return Coefficients(alpha, beta, float(np.angle(tilt)), abs(tilt), *rest)


def _logarithms(blocks: NDArray[np.complex128], area: Floats) -> tuple[Floats, NDArray]:
    """The v and r of each block r exp(-i v . sigma), on the branch where v grows with the area.

    With no tone to cancel it, the drive's crosstalk may turn the target round several times.
    """
    vectors, roots = np.zeros((len(area), 3)), np.sqrt(np.linalg.det(blocks))
    rate = np.zeros(3)
    for index in np.argsort(area, kind="stable"):
        expected = rate * area[index]
        turn, size = blocks[index] / roots[index], np.linalg.norm(expected)
        cosine, axis = turn.trace().real / 2, -np.einsum("kij,ji->k", PAULIS[1:], turn).imag / 2
        if cosine * math.cos(size) + axis @ expected * np.sinc(size / math.pi) < 0:
            cosine, axis, roots[index] = -cosine, -axis, -roots[index]
        sine = float(np.linalg.norm(axis))
        # Near a whole turn the block does not show its axis.
        if not sine or (sine < 0.2 and size > 1):
            vectors[index] = expected
            continue
        angle = math.atan2(sine, cosine)
        angle += math.tau * round((expected @ axis / sine - angle) / math.tau)
        vectors[index] = angle * axis / sine
        rate = vectors[index] / area[index]
    return vectors, roots
