"""Slow, seeded changes of the qubits."""

import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import number
from effgates.errors import InputError
from effgates_sim.physics.chip import LIFETIME, Transmon

# With this many sinusoids a path is rough down to about a thousandth of the correlation time.
_MODES = 1024


@dataclass(frozen=True)
class Drift:
    """Independent stationary processes with correlation exp(-lag / correlation_time).

    Each qubit has three: of its frequency, its drive's strength and its T1.

    Attributes:
        strength: Multiplies the three standard deviations; zero turns drift off.
        frequency: The standard deviation of the qubit's frequency, in hertz.
        amplitude: That of the logarithm of the drive's strength.
        t1: That of the logarithm of T1.
        correlation_time: In seconds.

    Raises:
        InputError: A number is negative or too large, or ``correlation_time`` is zero.
    """

    strength: float = 1.0
    frequency: float = 5e3
    amplitude: float = 2e-3
    t1: float = 0.2
    correlation_time: float = 12 * 3600.0

    def __post_init__(self) -> None:
        vars(self).update({f.name: number(f.name, getattr(self, f.name)) for f in fields(self)})
        if self.correlation_time == 0:
            raise InputError("correlation_time must be a positive number of seconds, got 0")
        for name, most in (("frequency", 1e7), ("amplitude", 0.25), ("t1", 25.0)):
            number(f"strength times {name}", self.strength * getattr(self, name), most=most)

    def apply(self, transmon: Transmon, seed: int, qubit: int, time: float) -> Transmon:
        """Let one transmon drift.

        Args:
            transmon: As described at time zero.
            seed: Chooses the chip's path.
            qubit: The transmon's index, which chooses its own path.
            time: Seconds since time zero.

        Returns:
            What the transmon has become.
        """
        if time == 0 or self.strength == 0:
            return transmon
        return _drifted(self, transmon, seed, qubit, time)

    def change(self, seed: int, qubit: int, time: float) -> NDArray[np.float64]:
        """How far frequency, log drive strength and log T1 have moved since time zero.

        Each process is a sum of sinusoids drawn from a Lorentzian spectrum. Unlike a random walk
        in steps, that is a function of the time alone, however the clock got there.

        Args:
            seed: Chooses the chip's path.
            qubit: The transmon's index, which chooses its own path.
            time: Seconds since time zero.

        Returns:
            The three changes, the first in hertz.
        """
        jitter, turns = np.random.default_rng([seed, qubit]).random((2, 3, _MODES))
        rates = np.tan(np.pi / 2 * (np.arange(_MODES) + jitter) / _MODES) / self.correlation_time
        phases = 2 * np.pi * turns
        moved = np.sqrt(2 / _MODES) * (np.cos(rates * time + phases) - np.cos(phases)).sum(axis=1)
        return self.strength * moved * [self.frequency, self.amplitude, self.t1]


@lru_cache(maxsize=4096)
def _drifted(drift: Drift, transmon: Transmon, seed: int, qubit: int, time: float) -> Transmon:
    shift, log_drive, log_t1 = drift.change(seed, qubit, time)
    t1 = _lifetime(transmon.t1 * math.exp(log_t1))
    pure_dephasing = max(1 / transmon.t2 - 1 / (2 * transmon.t1), 0.0)
    return replace(
        transmon,
        frequency=transmon.frequency + shift,
        drive_strength=transmon.drive_strength * math.exp(log_drive),
        t1=t1,
        t2=_lifetime(1 / (pure_dephasing + 1 / (2 * t1))),
    )


def _lifetime(seconds: float) -> float:
    return min(max(seconds, LIFETIME["least"]), LIFETIME["most"])
