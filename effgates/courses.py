"""How a two-qubit gate proceeds in time: its cross-resonance drive, its echo and its rotary tone.

These decide what the ZZ with a spectator does during the gate. An echo reverses the control's Z
halfway, and a tone turns the target's Z round and round.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates.device import Device
from effgates.pulses import GaussianSquare, PulseGate, Schedule
from effgates.scheduling import TICK, Step

Floats = NDArray[np.float64]

SLICES = 9
"""Of a gate: four before its echo, the echo, and four after it."""
ECHO_SLICE = 4

_POINTS = 8
"""In each slice."""
_SIGMA = 16
"""Nanoseconds. The flanks of IBM's cross-resonance pulses are two sigma long."""


class Course(NamedTuple):
    """A gate in slices. That of the echo is empty if there is none."""

    ends: Floats
    """(SLICES,): as fractions of the duration."""
    drive: Floats
    """(SLICES, points): the share of the cross-resonance area that has been played."""
    tone: Floats
    """(SLICES, points): the radians about X by which the tone has turned the target."""
    total_tone: float

    @property
    def echoed(self) -> bool:
        return bool(self.ends[ECHO_SLICE] > self.ends[ECHO_SLICE - 1])


def _course(drive: Floats, tone: Floats, echo: tuple[float, float] = (0.5, 0.5)) -> Course:
    """From the rates in each sample, after a leading zero, and the echo's place in the gate."""
    edges = np.r_[np.linspace(0, echo[0], ECHO_SLICE + 1), np.linspace(echo[1], 1, ECHO_SLICE + 1)]
    times = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_POINTS) + 0.5) / _POINTS
    samples = np.linspace(0, 1, len(drive))
    share = np.interp(times, samples, np.cumsum(drive) / drive.sum())
    return Course(edges[1:], share, np.interp(times, samples, np.cumsum(tone)), tone.sum())


STEADY = _course(np.array([0.0, 1.0]), np.zeros(2))
"""Of a gate with no known schedule."""


def course_of(step: Step, device: Device) -> Course:
    """The course of a two-qubit step, from its own schedule or from what the vendor reports."""
    operation = step.instruction.operation
    pulse = operation.pulse if isinstance(operation, PulseGate) else None
    if pulse and pulse.schedule:
        return _played(pulse.schedule)
    if ((pulse and pulse.instruction) or step.name) != "ecr":
        return STEADY
    control, target = step.qubits
    duration = step.duration * TICK
    echo = min(device.qubits[control].sx_duration or duration / 10, duration / 3)
    rotary = device.rotary.get((control, target), 0.0)
    return _echoed(round(duration * 1e9), round(echo * 1e9), rotary)


@lru_cache(maxsize=1024)
def _played(schedule: Schedule) -> Course:
    samples = schedule.samples
    drive, tone, echoes = np.zeros(samples + 1), np.zeros(samples + 1), []
    for play in schedule.plays:
        size = np.abs(play.envelope.waveform())
        if (play.qubit, play.frame) == (0, 0):
            echoes.append((play.start / samples, play.stop / samples))
        elif play.qubit == 0:
            drive[play.start + 1 : play.stop + 1] += size
        if play.rotary and size.any():
            tone[play.start + 1 : play.stop + 1] += play.rotary * size / size.sum()
    return _course(drive, tone, *echoes[:1]) if drive.any() else STEADY


@lru_cache(maxsize=1024)
def _echoed(nanoseconds: int, echo: int, rotary: float) -> Course:
    """Two halves of opposite sign around an X."""
    if (half := (nanoseconds - echo) // 2) < 1:
        return STEADY
    sigma = min(_SIGMA, half / 4)
    shape = GaussianSquare(half, 1.0, sigma, half - 4 * sigma).waveform().real
    signed = np.r_[0.0, shape, np.zeros(echo), -shape] / shape.sum()
    share = half / (2 * half + echo)
    return _course(np.abs(signed), rotary * signed, (share, 1 - share))
