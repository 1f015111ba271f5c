"""Following one pulse: the test of whether it moved, and the fit that starts from the last."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from scipy.special import chdtrc

from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.noise import INFIDELITY, Prior
from effgates.characterization.probes import Probes
from effgates.characterization.selection import most_sensitive
from effgates.characterization.tasks import Task
from effgates.device import Device
from effgates.service.monitor.belief import (
    PARAMETERS,
    Belief,
    climb,
    goodness_of,
    posterior,
    search,
    surprise,
)
from effgates.service.monitor.walk import HOUR, walk_of

CHECKS = (4, 2, 1, 1)
REFITS = (8, 4, 2, 1, 1, 1)
"""The greatest depth, divided by each of these, gives the depths of a pulse's probes."""

THOROUGH_CHECKS = (8, 4, 4, 2, 2, 2, 1, 1) * 2
"""For a pulse that may have jumped. Four probes take about one large jump in ten for none."""

_JUMP = 0.03
"""Radians by which a thorough check expects each of the pulse's coefficients to have moved."""

_DECAY = 0.3
"""The most gate error that a probe may add up. Past it, contrast falls faster than depth gains."""

_TURN = 0.8
"""The most radians of expected drift that a probe may add up, or it could slip by a fringe."""

_SHALLOWEST = 8

_DIRECTIONS = 3
"""How many directions the test looks along: about the two frequencies and the drive."""

PACES = 2.0 ** np.arange(-2, 7.1, 0.5)
_PACE_SPREAD = 0.4
"""How far the logarithm of the pace is expected to change from one fit to the next."""

_WIDER = (2, 16)
"""Factors on the pace in the search for the right fringe. The second is for a sudden jump."""

_UNLIKELY = 1e-3


@dataclass(frozen=True, eq=False)
class Track:
    """One pulse under watch."""

    task: Task
    measured_at: datetime
    belief: Belief | None = None
    """``None`` if the full characterization found no acceptable fit."""
    pace: float = 1.0
    failures: int = 0
    """Validations that it has failed in a row."""


class Tracker:
    """The designs and fits of one pulse in one round."""

    def __init__(self, track: Track, device: Device, now: datetime, depth: int, shots: int) -> None:
        assert track.belief is not None
        self.track, self._belief, self._now, self._shots = track, track.belief, now, shots
        self.prior = prior_of(device, track.task)
        self._walk = walk_of(device, track.task, self._belief, self.prior.mean)
        # With no time on the clock there may still be news, such as a simulator's sudden change.
        self._elapsed = max((now - track.measured_at).total_seconds(), HOUR / 10)
        error = max(
            float(INFIDELITY @ self._belief.noise), float(INFIDELITY @ self.prior.mean), 1e-6
        )
        growth = self._walk.growth(self._elapsed, track.pace)[:15, :15]
        turn = np.sqrt(np.linalg.eigvalsh(growth)[-1])
        self._deepest = int(min(depth, max(_DECAY / error, _SHALLOWEST)))
        self._depth = int(min(self._deepest, max(_TURN / turn, _SHALLOWEST)))

    def check_probes(self, rng: np.random.Generator, *, thorough: bool = False) -> Probes:
        """A few probes that are most sensitive to the expected drift, or more for any jump."""
        belief = self._blurred(self.track.pace)
        if not thorough:
            return self._probes(belief, self._depth, CHECKS, rng)
        jump = _JUMP**2 * np.diag(np.arange(PARAMETERS) < belief.size)
        return self._probes(belief.blurred(jump), self._depth, THOROUGH_CHECKS, rng)

    def p_value(self, check: Data) -> float:
        """The chance of counts this far from the last fit, had the unitary not moved.

        Two likelihood-ratio tests share it: one along the drift that these probes see best, which
        is sensitive, and one of all the counts, which notices a change of any kind.
        """
        still = self._belief.blurred(self._walk.incoherent * self._elapsed / HOUR)
        end = climb(still, check)
        innovation = end.residuals + end.slopes @ end.step
        spread = np.eye(len(innovation)) + end.slopes @ still.covariance @ end.slopes.T
        whiten = np.linalg.inv(np.linalg.cholesky(spread))
        seen = whiten @ end.slopes
        axes = np.linalg.eigh(seen @ self._walk.coherent @ seen.T)[1][:, -_DIRECTIONS:]
        along = chdtrc(_DIRECTIONS, np.sum((axes.T @ whiten @ innovation) ** 2))
        return float(min(along / 0.9, goodness_of(end, check).p_value / 0.1, 1.0))

    def drift(self, check: Data) -> float:
        """The process infidelity by which the check suggests that the pulse has moved."""
        step = climb(self._blurred(self.track.pace), check).step[:15]
        return min(float(step @ step) / 4, 1.0)

    def refit_probes(self, check: Data, rng: np.random.Generator) -> Probes:
        """Probes around where the check points, which may therefore be deeper than its own."""
        before = self._blurred(self.track.pace)
        after = posterior(before, check, climb(before, check))
        return self._probes(after, min(2 * self._depth, self._deepest), REFITS, rng)

    def refit(self, data: Data, rng: np.random.Generator) -> tuple[Track, PulseEstimate] | None:
        """The new fit and pace, or ``None`` if nothing near the last fit explains the counts."""
        for factor in _WIDER:
            pace = factor * self.track.pace
            rough = search(self._blurred(pace), data, rng)
            pulls = np.log(PACES / pace * _WIDER[0]) / _PACE_SPREAD
            costs = [surprise(self._blurred(each), rough) for each in PACES] + pulls**2
            pace = float(PACES[np.argmin(costs)])
            before = self._blurred(pace)
            end = climb(before, data, rough.step)
            if (goodness := goodness_of(end, data)).p_value > _UNLIKELY:
                belief = posterior(before, data, end)
                track = replace(self.track, measured_at=self._now, belief=belief, pace=pace)
                return track, belief.estimate(data, goodness)
        return None

    def _blurred(self, pace: float) -> Belief:
        return self._belief.blurred(self._walk.growth(self._elapsed, pace))

    def _probes(
        self, belief: Belief, depth: int, divisors: tuple[int, ...], rng: np.random.Generator
    ) -> Probes:
        depths = [max(depth // divisor, 1) for divisor in divisors]
        known = belief.point, belief.covariance
        return most_sensitive(*known, depths, self._shots, rng, size=belief.size)


def prior_of(device: Device, task: Task) -> Prior:
    control, target = (device.qubits[qubit] for qubit in task.pair)
    return Prior.from_vendor(control, target, task.pulse.duration)
