"""Schedules: envelopes placed in time on the drives of a pair."""

from dataclasses import dataclass

from effgates.pulses.envelopes import Drag, GaussianSquare


@dataclass(frozen=True)
class Timing:
    """What a device's waveform generators accept."""

    dt: float
    """Seconds in one sample."""
    granularity: int = 1
    """An envelope's length is a multiple of this many samples."""
    min_samples: int = 1
    max_amplitude: float = 1.0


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


@dataclass(frozen=True)
class Schedule:
    """Envelopes that play together. ``dt`` is the length of a sample in seconds."""

    plays: tuple[Play, ...]
    dt: float

    @property
    def samples(self) -> int:
        """Samples from the start to the end of the last envelope."""
        return max((play.start + play.envelope.samples for play in self.plays), default=0)

    @property
    def duration(self) -> float:
        """Seconds from the start to the end of the last envelope."""
        return self.samples * self.dt
