"""How many levels are enough for a pair's pulses."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from effgates.pulses import Schedule, raw_half
from effgates_sim.physics.propagators import propagator
from effgates_sim.physics.transmon_pair import TransmonPair, computational_indices

MOST_LEVELS = 5
"""Beyond these the Duffing oscillator is no longer a transmon."""

_ANGLE = 0.005
"""Radians by which one more level may move c1. The efficient pulse aims ten times as far over."""

_LEAKAGE = 1e-4
"""The probability by which it may move the leakage."""

_LOUDER = 1.05


@lru_cache(maxsize=2048)
def converges(pair: TransmonPair, echoed: Schedule) -> bool:
    """Whether one more level leaves the angle and the leakage of the gate's half as they are."""
    figures = []
    for levels in (pair.levels, pair.levels + 1):
        qubits = computational_indices(levels)
        block = propagator(replace(pair, levels=levels), raw_half(echoed))[np.ix_(qubits, qubits)]
        low, high = block[0::2, 0::2], block[1::2, 1::2]
        cosine = abs(np.vdot(low, high)) / (np.linalg.norm(low) * np.linalg.norm(high))
        figures.append([np.arccos(min(cosine, 1)), np.vdot(block, block).real / 4])
    return bool(np.all(abs(np.subtract(*figures)) < [_ANGLE, _LEAKAGE]))


def is_louder(schedule: Schedule, echoed: Schedule) -> bool:
    """Whether ``schedule`` drives a transmon at its partner's frequency harder than the gate."""
    ours, theirs = (
        max((abs(p.envelope.amplitude) for p in s.plays if p.qubit != p.frame), default=0.0)
        for s in (schedule, echoed)
    )
    return ours > _LOUDER * theirs


def kept_states(levels: int, kept: int) -> NDArray[np.int64]:
    """Where the states of a pair with ``kept`` levels lie among those of one with ``levels``."""
    return np.add.outer(levels * np.arange(kept), np.arange(kept)).ravel()
