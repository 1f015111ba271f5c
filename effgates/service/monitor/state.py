"""A monitor's settings, and all that it needs to resume."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from effgates._utils.checks import integer, number
from effgates._utils.documents import Format
from effgates.characterization.batches import SEPARATION
from effgates.characterization.plan import DEFAULT_ANGLES, MAX_REPETITIONS
from effgates.device import Pair
from effgates.errors import InputError
from effgates.executor import Capabilities
from effgates.methods.squeeze import ParticleFilter, RxCalibration
from effgates.service.monitor.tracker import Track
from effgates.service.monitor.walk import HOUR

_YEAR = 365 * 24 * HOUR


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """The keywords of :class:`~effgates.service.Monitor`. Times are in seconds."""

    interval: float = HOUR
    """From one round to the next."""
    false_alarms: float = 0.02
    """The most often that a check should call a still pulse moved."""
    shots: int = 48
    """For each circuit of a check or a refit. A validation takes as many shots as both."""
    setup_shots: int = 128
    """For each circuit of a full characterization."""
    depth: int = 32
    """The most pulses in a probe."""
    angles: tuple[float, ...] = DEFAULT_ANGLES
    separation: int = SEPARATION
    squeeze: bool = True
    """Whether to run sQueeze's rounds, where the executor can."""
    squeeze_interval: float = 2 * HOUR
    crosstalk: bool | None = None
    """Whether to measure static ZZ and detunings. By default as in the last round, or else not."""
    crosstalk_interval: float = HOUR
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.angles, Iterable):
            raise InputError(f"angles must be a sequence of numbers, got {self.angles!r}")
        if not isinstance(self.crosstalk, bool | None):
            raise InputError(f"crosstalk must be True or False, got {self.crosstalk!r:.60}")
        vars(self).update(
            crosstalk_interval=number("crosstalk_interval", self.crosstalk_interval, most=_YEAR),
            interval=number("interval", self.interval, most=_YEAR),
            false_alarms=number("false_alarms", self.false_alarms, least=1e-9, most=1),
            shots=integer("shots", self.shots, least=16, most=10**8),
            setup_shots=integer("setup_shots", self.setup_shots, least=1, most=10**8),
            depth=integer("depth", self.depth, least=1, most=MAX_REPETITIONS),
            angles=tuple(
                number("each of angles", angle, least=1e-3, most=math.pi) for angle in self.angles
            ),
            separation=integer("separation", self.separation, least=1),
            squeeze_interval=number("squeeze_interval", self.squeeze_interval, most=_YEAR),
            seed=integer("seed", self.seed),
        )


@dataclass(frozen=True)
class Squeezed:
    """Where sQueeze's rounds stand."""

    time: datetime | None = None
    rx: tuple[RxCalibration, ...] = ()
    filters: tuple[ParticleFilter, ...] = ()
    validated: tuple[Pair, ...] = ()
    """The pairs whose best particle is published."""


@dataclass(frozen=True)
class State:
    """What has been learned, beyond the published device."""

    calibration: str
    """Tells the vendor's last update from any other."""
    capabilities: Capabilities
    pairs: tuple[Pair, ...]
    time: datetime | None = None
    """Of the last finished round."""
    tracks: tuple[Track, ...] = ()
    squeezed: Squeezed = Squeezed()
    crosstalk: bool = False
    crosstalk_time: datetime | None = None
    """When crosstalk was last measured, unless the vendor may have changed it since."""


STATE = Format("effgates.monitor", 2, State, limit=2**30)
