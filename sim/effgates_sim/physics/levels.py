"""How many levels are enough for a pair's pulses."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from effgates.pulses import Schedule, raw_half
from effgates_sim.physics.calibration import Calibration
from effgates_sim.physics.propagators import propagator
from effgates_sim.physics.transmon_pair import TransmonPair, computational_indices

_MOST_LEVELS = 5
"""Beyond these the Duffing oscillator is no longer a transmon."""

_ANGLE = 0.005
"""Radians by which one more level may move c1. The efficient pulse aims ten times as far over."""

_LEAKAGE = 1e-4
"""The probability by which it may move the leakage."""

_LOUDER = 1.05


def needed_levels(
    pair: TransmonPair, calibrated: Callable[[int], Calibration], schedule: Schedule | None
) -> int:
    """The levels, from the pair's own on, at which one more no longer changes the vendor's gate.

    ``calibrated`` gives that gate for a number of levels. The real device has its gate, so a level
    with which no amplitude would make it is not added. A ``schedule`` that drives harder than the
    vendor gets at least four.
    """
    gate = calibrated(pair.levels)
    while pair.levels < _MOST_LEVELS and not _converges(pair, gate.schedule):
        if not (finer := calibrated(pair.levels + 1)).converged:
            break
        gate, pair = finer, replace(pair, levels=pair.levels + 1)
    return max(pair.levels, 4) if schedule and _is_louder(schedule, gate.schedule) else pair.levels


@lru_cache(maxsize=2048)
def _converges(pair: TransmonPair, echoed: Schedule) -> bool:
    """Whether one more level leaves the angle and the leakage of the gate's half as they are."""
    figures = []
    for levels in (pair.levels, pair.levels + 1):
        qubits = computational_indices(levels)
        block = propagator(replace(pair, levels=levels), raw_half(echoed))[np.ix_(qubits, qubits)]
        low, high = block[0::2, 0::2], block[1::2, 1::2]
        cosine = abs(np.vdot(low, high)) / (np.linalg.norm(low) * np.linalg.norm(high))
        figures.append([np.arccos(np.minimum(cosine, 1)), np.vdot(block, block).real / 4])
    return bool(np.all(abs(np.diff(figures, axis=0)) < [_ANGLE, _LEAKAGE]))


def _is_louder(schedule: Schedule, echoed: Schedule) -> bool:
    """Whether ``schedule`` drives a transmon at its partner's frequency harder than the gate."""
    ours, theirs = (
        max((abs(p.envelope.amplitude) for p in s.plays if p.qubit != p.frame), default=0.0)
        for s in (schedule, echoed)
    )
    return ours > _LOUDER * theirs


def kept_states(levels: int, kept: int) -> NDArray[np.int64]:
    """Where the states of a pair with ``kept`` levels lie among those of one with ``levels``."""
    return np.add.outer(levels * np.arange(kept), np.arange(kept)).ravel()
