"""The fit of one coupler's Ramsey counts.

With H/h = d_a |1><1| + d_b |1><1| + zz |11><11|, and z = 1/T1_b + 2 pi i zz, the coherence of qubit
a after a time t is exp(-t/T2_a - 2 pi i d_a t) times

    exp(-z t) / 2                             where b is found in 1,
    (1 + (1 - exp(-z t)) / (z T1_b)) / 2      where b is found in 0.

The second term is from shots in which b decayed on the way. Decay times, readout errors, contrast
and the time spent inside the two ``sx`` are fitted too, with broad priors at the vendor's figures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import expit, logit

from effgates.characterization.crosstalk.ramsey import READINGS
from effgates.characterization.estimate import Goodness
from effgates.characterization.paulis import Floats
from effgates.device import Qubit

_ANGLES = np.array([angle for shown, angle in READINGS if shown == 0])

# The parameters, with the longest delay as the unit of time.
_TURNS = slice(0, 3)
"""Both detunings and the ZZ."""
_LOG_T1, _LOG_T2 = slice(3, 5), slice(5, 7)
_MISREAD, _LOST = slice(7, 11), slice(11, 13)
"""Logits: of each qubit's two readout errors, and of the contrast that its ``sx`` lose."""
_OFFSET = 13
"""The time inside the two ``sx``, in lengths of one."""
_SPREADS = np.r_[[0.7] * 2, [1.0] * 2, [1.5] * 4, [2.0] * 2, 0.3]
"""The priors' standard deviations, for all but the frequencies."""

_TYPICAL_DECAY, _TYPICAL_MISREAD = 100e-6, 0.02
_POINTS_PER_FRINGE = 8
_CANDIDATES = 12
"""Peaks of each qubit's own fringe that the search tries as its detuning."""
_VISIBLE = 40.0
"""The chi-squared that a fringe must explain. The best of a thousand frequencies explains about 20
in pure noise."""
_RIVAL = 0.75
"""A second peak is fitted too if its score is at least this share of the first's."""


@dataclass(frozen=True, eq=False)
class Fringes:
    """The detunings of the lower and the higher qubit and their ZZ, in hertz."""

    hertz: Floats
    stderr: Floats
    """Infinite where there is no fringe to be seen."""
    goodness: Goodness


def fit_fringes(counts: Floats, delays: Sequence[float], qubits: Sequence[Qubit]) -> Fringes:
    """The likeliest frequencies, given one coupler's ``counts`` (circuits, 4). It needs no guess.

    Standard errors grow if the counts scatter more than shot noise explains, or leave a rival peak.
    """
    longest = max(delays)
    times = np.array(delays) / longest
    pulse = max(qubit.sx_duration or 0.0 for qubit in qubits) / longest
    seen = _by_role(counts.reshape(len(times), 2, len(_ANGLES), 2, 2))
    shots = seen.sum(axis=(3, 4), keepdims=True)
    prior = _prior(qubits, longest)

    def misses(x: Floats) -> Floats:
        # The square root gives each count a variance near 1/4, however few there are.
        expected = shots * probabilities(x, times + pulse * x[_OFFSET])
        return 2 * (np.sqrt(seen + 3 / 8) - np.sqrt(expected + 3 / 8)).ravel()

    def residuals(x: Floats) -> Floats:
        return np.concatenate([misses(x), (x - prior)[_TURNS.stop :] / _SPREADS])

    def fitted(turns: Floats) -> OptimizeResult:
        return least_squares(residuals, np.r_[turns, prior[_TURNS.stop :]], method="lm", ftol=1e-6)

    def judged(x: Floats) -> tuple[Goodness, NDArray[np.bool_]]:
        """How well ``x`` fits, and which qubits show no fringe."""
        dof = max(3 * len(counts) - len(prior), 1)
        goodness = Goodness(float(np.sum(misses(x) ** 2)), dof, float(shots.mean()))
        flat = x.copy()
        flat[_LOST] = np.inf
        gains = (misses(flat) ** 2 - misses(x) ** 2).reshape(seen.shape).sum(axis=(0, 2, 3, 4))
        return goodness, np.asarray(gains < _VISIBLE * goodness.dispersion)

    ends = sorted(map(fitted, _peaks(seen, times + pulse, prior)), key=attrgetter("cost"))
    if judged(ends[0].x)[1].any():
        # A qubit that cannot be read does not say which of its neighbour's two fringes is its 1.
        *detunings, zz = ends[0].x[_TURNS]
        ends.append(fitted(np.r_[np.add(detunings, zz), -zz]))
    best, *rivals = sorted(ends, key=attrgetter("cost"))
    goodness, blind = judged(best.x)
    # Counts without a fringe leave a frequency free, over the whole range that was searched.
    information = best.jac.T @ best.jac + times.min() ** 2 * np.eye(len(prior))
    variances = np.diag(np.linalg.inv(information))[_TURNS] * goodness.dispersion
    for rival in rivals:
        chance = expit((best.cost - rival.cost) / goodness.dispersion)
        variances = variances + chance * (rival.x - best.x)[_TURNS] ** 2
    variances = np.where([*blind, blind.all()], np.inf, variances)
    return Fringes(best.x[_TURNS] / longest, np.sqrt(variances) / longest, goodness)


def probabilities(x: Floats, times: Floats) -> Floats:
    """By time, qubit that shows its fringe, angle, that qubit's bit and its neighbour's bit."""
    t = times[:, None]
    relaxation = np.exp(-np.clip(x[_LOG_T1], -20, 20))[::-1]
    z = relaxation + 2j * math.pi * x[2]
    own = np.exp(-t * (np.exp(-np.clip(x[_LOG_T2], -20, 20)) + 2j * math.pi * x[:2]))
    stayed = np.exp(-z * t)
    coherence = np.stack([1 + relaxation * (1 - stayed) / z, stayed], axis=-1) / 2
    coherence *= (own * expit(-x[_LOST]))[..., None]
    excited = np.exp(-relaxation * t) / 2
    neighbour = np.stack([1 - excited, excited], axis=-1)[:, :, None]
    # Two sx with no phase between them end in 1.
    fringe = (coherence[:, :, None] * np.exp(1j * _ANGLES)[:, None]).real
    ideal = np.stack([neighbour - fringe, neighbour + fringe], axis=-2) / 2
    readout = _confusion(x)
    return readout.swapaxes(1, 2)[:, None] @ np.maximum(ideal, 0) @ readout[::-1, None]


def _confusion(x: Floats) -> Floats:
    """For each qubit, the chance of each reading (column) from each state (row)."""
    up, down = expit(x[_MISREAD]).reshape(2, 2).T
    return np.array([[1 - up, up], [down, 1 - down]]).transpose(2, 0, 1)


def _by_role(counts: Floats) -> Floats:
    """From the higher and the lower qubit's bit to those of the shown qubit and its neighbour."""
    return np.stack([counts[:, 0].swapaxes(-1, -2), counts[:, 1]], axis=1)


def _prior(qubits: Sequence[Qubit], longest: float) -> Floats:
    t1 = [(qubit.t1 or _TYPICAL_DECAY) / longest for qubit in qubits]
    t2 = [(qubit.t2 or _TYPICAL_DECAY) / longest for qubit in qubits]
    misread = np.ravel([qubit.readout_errors or [_TYPICAL_MISREAD] * 2 for qubit in qubits])
    lost = [4 * (qubit.sx_error or 0.0) for qubit in qubits]
    chances = np.clip(np.r_[misread, lost], 0.005, 0.45)
    return np.r_[0, 0, 0, np.log(t1), np.log(t2), logit(chances), 1.0]


def _peaks(seen: Floats, times: Floats, prior: Floats) -> list[Floats]:
    """The frequencies at the periodogram's highest peak, and at a rival if there is one."""
    signal = np.einsum("tqan,a->tqn", seen[..., 1, :] - seen[..., 0, :], np.exp(-1j * _ANGLES))
    # Late delays keep some weight, since the vendor's T2 may be too short.
    signal *= np.maximum(np.exp(-times[:, None] / np.exp(prior[_LOG_T2])), 0.1)[..., None]
    reach = math.ceil(_POINTS_PER_FRINGE / (2 * times.min()))
    steps = np.arange(-reach, reach + 1)
    grid = np.arange(-2 * reach, 2 * reach + 1) / _POINTS_PER_FRINGE
    waves = np.exp(2j * math.pi * np.outer(grid, times))
    power = np.einsum("ft,tqn->qnf", waves, signal).real
    detunings, scores = [], []
    for alone, shifted in power:
        own = alone[steps + 2 * reach]
        tops = np.flatnonzero((own >= np.roll(own, 1)) & (own >= np.roll(own, -1)))
        tops = tops[np.argsort(-own[tops], kind="stable")[:_CANDIDATES]]
        detunings.append(steps[tops])
        scores.append(own[tops, None] + shifted[steps[tops, None] + steps + 2 * reach])
    # By the lower qubit's candidate, the higher one's, and the ZZ.
    total = scores[0][:, None] + scores[1][None]

    def peak() -> tuple[float, Floats, tuple[int, ...]]:
        at = tuple(map(int, np.unravel_index(total.argmax(), total.shape)))
        turns = np.array([detunings[0][at[0]], detunings[1][at[1]], steps[at[2]]])
        return total[at], turns / _POINTS_PER_FRINGE, at

    height, first, at = peak()
    total[at[0], at[1], np.abs(steps - steps[at[2]]) <= _POINTS_PER_FRINGE] = -np.inf
    lower, second, _ = peak()
    return [first, second] if lower >= _RIVAL * height else [first]
