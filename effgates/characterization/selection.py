"""Choosing the probes that tell most about a pulse that is roughly known.

Repeating a cycle amplifies the errors that commute with it. The layer between the pulses decides
which those are, so a few well-chosen layers amplify every coefficient.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from effgates._utils.linalg import generic, ranking
from effgates.characterization.likelihood import Points, precision
from effgates.characterization.noise import Prior
from effgates.characterization.paulis import (
    SINGLE,
    Floats,
    Matrices,
    adjoint,
    evolution,
    random_unitaries,
)
from effgates.characterization.probes import Probes
from effgates.characterization.propagation import Circuits, derivatives
from effgates.weyl import cartan_decomposition

_CANDIDATES_PER_PROBE = 10
_VARIANTS_PER_PROBE = 7
_VARIATIONS = (0.5, 0.35)
"""Radians by which the first and last layers of chosen probes are varied, pass by pass."""

_ECHOED = 0.8
_TURNED = 0.6
"""The shares of candidates whose cycle is an echo, and whose control is turned at random."""

_FRINGE = 0.03
"""Added to probabilities, so that no choice relies on an outcome being almost impossible."""

_NUDGE = evolution(1e-2 * generic(15))
"""Takes a pulse off the faces of the Weyl chamber, where every controlled one lies.

There the Cartan decomposition has a continuous gauge, which rounding would fix. Inside, the only
freedom is a Pauli operator on both qubits, and that leaves every echo as it is.
"""

OFF_BLOCK = 0.2
"""The weight of the eight terms that a controlled pulse lacks: enough to notice them."""


def sensitivities(probes: Circuits, point: Points, shots: int) -> Floats:
    """B of shape (C, 4, 15 + K), where B[c].T @ B[c] is probe c's Fisher information."""
    outcomes, jacobian = derivatives(probes, point.unitaries[:1], point.noise[:1])
    return jacobian[0].swapaxes(1, 2) * np.sqrt(shots / (outcomes[0] + _FRINGE))[..., None]


def covariance_after(probes: Circuits, point: Points, shots: int, prior: Prior) -> Floats:
    """The Cramér-Rao covariance of all 15 coefficients and the noise, once ``probes`` have run."""
    rows = np.concatenate(sensitivities(probes, point, shots))
    return np.linalg.inv(rows.T @ rows + np.diag(precision(prior, 15)))


def most_sensitive(
    point: Points,
    covariance: Floats,
    repetitions: Sequence[int],
    shots: int,
    rng: np.random.Generator,
    *,
    size: int = 15,
) -> Probes:
    """A probe for each of the sorted ``repetitions``, chosen to leave the least infidelity.

    ``covariance`` is what is known already, as :func:`covariance_after` gives it. Coefficients
    past the first ``size`` count less.
    """
    weights = np.where(np.arange(15) < size, 1.0, OFF_BLOCK)
    pool = _candidates(point.unitaries[0], np.repeat(repetitions, _CANDIDATES_PER_PROBE), rng)
    if size == 7:
        # A turn of the control about Z costs a controlled pulse nothing. Varying it brings some
        # probes into resonance with leakage, which any one cycle is likely to cancel.
        turned = rng.random(len(pool)) < _TURNED
        pool.angles[turned, 1, 0, ::2] += rng.uniform(-np.pi, np.pi, (turned.sum(), 2))
    rows = sensitivities(pool, point, shots)
    chosen = _greedy(pool, rows, covariance, repetitions, weights)
    for variation in _VARIATIONS:
        variants = pool[np.repeat(chosen, _VARIANTS_PER_PROBE)]
        variants.angles[:, ::2] += rng.normal(0, variation, variants.angles[:, ::2].shape)
        pool = pool[chosen] + variants
        rows = np.concatenate([rows[chosen], sensitivities(variants, point, shots)])
        chosen = _greedy(pool, rows, covariance, repetitions, weights)
    return pool[chosen]


def _candidates(unitary: Matrices, repetitions: np.ndarray, rng: np.random.Generator) -> Probes:
    """Random probes, most of whose cycles are a Pauli operator times the canonical gate.

    Such cycles have repeated eigenvalues, so that more errors commute with them.
    """
    gates = random_unitaries(rng, (len(repetitions), 3, 2), 2)
    echoed = rng.random(len(gates)) < _ECHOED
    paulis = np.array(list(SINGLE.values()))[rng.integers(4, size=(echoed.sum(), 2))]
    cartan = cartan_decomposition(unitary @ _NUDGE)
    gates[echoed, 1] = adjoint(cartan.before) @ paulis @ adjoint(cartan.after)
    return Probes.from_gates(gates, repetitions)


def _greedy(
    pool: Probes, rows: Floats, covariance: Floats, repetitions: Sequence[int], weights: Floats
) -> list[int]:
    """Pick one probe at a time, updating the covariance as a Kalman filter would."""
    chosen = []
    for depth, count in Counter(repetitions).items():
        indices = np.flatnonzero(pool.repetitions == depth)
        flat = rows[indices].reshape(-1, rows.shape[-1])
        unused = np.ones(len(indices))
        for _ in range(count):
            # What each outcome would take off the weighted variance, were it the only one.
            shifts = flat @ covariance
            gains = (shifts[:, :15] ** 2 @ weights) / (1 + np.einsum("ij,ij->i", shifts, flat))
            best = ranking(-unused * (1 + _relative(gains.reshape(-1, 4).sum(axis=1))))[0]
            unused[best] = 0
            chosen.append(int(indices[best]))
            shift = shifts[4 * best : 4 * best + 4]
            innovation = np.eye(4) + shift @ rows[chosen[-1]].T
            covariance = covariance - shift.T @ np.linalg.solve(innovation, shift)
    return chosen


def _relative(gains: Floats) -> Floats:
    return gains / max(gains.max(), np.finfo(float).tiny)
