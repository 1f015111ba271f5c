"""Schedules: envelopes placed in time on the drives of a pair."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates.errors import InputError
from effgates.pulses.envelopes import Drag, GaussianSquare

# Lets a length or an amplitude that is on its limit, but for rounding, count as on it.
_ROUNDING = 1e-9


def _sample_time(dt: object) -> float:
    seconds = number("dt", dt)
    if seconds == 0:
        raise InputError("dt must be a positive number of seconds, got 0")
    return seconds


@dataclass(frozen=True)
class Timing:
    """What a device's waveform generators accept."""

    dt: float
    """Seconds in one sample."""
    granularity: int = 1
    """An envelope's length is a multiple of this many samples."""
    min_samples: int = 1
    max_amplitude: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(
            dt=_sample_time(self.dt),
            granularity=integer("granularity", self.granularity, least=1),
            min_samples=integer("min_samples", self.min_samples, least=1),
            max_amplitude=number("max_amplitude", self.max_amplitude),
        )

    def round_up(self, samples: float) -> int:
        """The shortest playable length of at least ``samples``."""
        steps = max(samples, self.min_samples) / self.granularity
        return math.ceil(steps - _ROUNDING) * self.granularity

    def check(self, schedule: "Schedule") -> None:
        """Raise an error that names the cause unless the generators can play ``schedule``."""
        if not math.isclose(schedule.dt, self.dt, rel_tol=_ROUNDING):
            raise InputError(f"the schedule has dt = {schedule.dt:g} s, the device {self.dt:g} s")
        for play in schedule.plays:
            length = play.envelope.samples
            if play.start % self.granularity or length != self.round_up(length):
                raise InputError(
                    f"an envelope of {length} samples at sample {play.start} is off the grid: "
                    f"starts and lengths must be multiples of {self.granularity}, "
                    f"and lengths at least {self.min_samples}"
                )
        # Two frames on one drive beat against each other, so their magnitudes add.
        peak = np.abs(schedule.waveforms()).sum(axis=0).max(initial=0.0)
        if peak > self.max_amplitude * (1 + _ROUNDING):
            raise InputError(
                f"the schedule reaches amplitude {peak:.4g}, "
                f"above the device's limit of {self.max_amplitude:g}"
            )


@dataclass(frozen=True)
class Play:
    """An envelope on qubit ``qubit``'s drive, at qubit ``frame``'s frequency and phase.

    Qubit 0 is the pair's control and qubit 1 its target, so cross resonance is
    ``qubit=0, frame=1``. ``start`` is in samples.
    """

    start: int
    qubit: int
    frame: int
    envelope: GaussianSquare | Drag

    def __post_init__(self) -> None:
        vars(self).update(
            start=integer("start", self.start),
            qubit=integer("qubit", self.qubit, most=1),
            frame=integer("frame", self.frame, most=1),
        )
        if not isinstance(self.envelope, GaussianSquare | Drag):
            raise InputError(f"envelope must be a GaussianSquare or a Drag, got {self.envelope!r}")

    @property
    def stop(self) -> int:
        """The first sample after the envelope."""
        return self.start + self.envelope.samples


@dataclass(frozen=True)
class Schedule:
    """Envelopes that play together. ``dt`` is the length of a sample in seconds.

    An envelope of phase p, in its own qubit's frame, rotates about cos(p) X + sin(p) Y.
    """

    plays: tuple[Play, ...]
    dt: float
    final_rz: tuple[float, float] = (0.0, 0.0)
    """The angles of the frame changes, or virtual ``rz``, on (control, target) at the end."""

    def __post_init__(self) -> None:
        plays = tuple(self.plays) if isinstance(self.plays, Iterable) else None
        if plays is None or not all(isinstance(play, Play) for play in plays):
            raise InputError(f"plays must be a sequence of Play, got {self.plays!r}")
        angles = tuple(self.final_rz) if isinstance(self.final_rz, Iterable) else ()
        if len(angles) != 2:
            raise InputError(f"final_rz must be two angles, got {self.final_rz!r}")
        vars(self).update(
            plays=plays,
            dt=_sample_time(self.dt),
            final_rz=tuple(number("final_rz", angle, least=-math.inf) for angle in angles),
        )

    @property
    def samples(self) -> int:
        """Samples from the start to the end of the last envelope."""
        return max((play.stop for play in self.plays), default=0)

    @property
    def duration(self) -> float:
        """Seconds from the start to the end of the last envelope."""
        return self.samples * self.dt

    def waveforms(self) -> NDArray[np.complex128]:
        """The summed envelopes, with shape (frame, qubit, sample)."""
        total = np.zeros((2, 2, self.samples), dtype=complex)
        for play in self.plays:
            total[play.frame, play.qubit, play.start : play.stop] += play.envelope.waveform()
        return total
