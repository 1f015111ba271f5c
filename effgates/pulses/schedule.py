"""Schedules: envelopes placed in time on the drives and flux lines of a pair."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates.errors import InputError
from effgates.pulses.envelopes import Envelope

# Lets a length or an amplitude that is on its limit, but for rounding, count as on it.
_ROUNDING = 1e-9

FluxLine = Literal["control", "target", "coupler"]


def _sample_time(dt: object) -> float:
    seconds = number("dt", dt)
    if seconds == 0:
        raise InputError("dt must be a positive number of seconds, got 0")
    return seconds


@dataclass(frozen=True)
class Timing:
    """What a device's waveform generators accept.

    Args:
        dt: Seconds in one sample.
        granularity: Starts and lengths are multiples of this many samples.
        min_samples: In the shortest envelope.
        max_amplitude: On any one line, as a fraction of full scale.

    Raises:
        InputError: A number is out of range.
    """

    dt: float
    granularity: int = 1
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
        """The shortest playable length that is long enough.

        Args:
            samples: The least length.

        Returns:
            A number of samples on the grid.
        """
        steps = max(samples, self.min_samples) / self.granularity
        return math.ceil(steps - _ROUNDING) * self.granularity

    def check(self, schedule: "Schedule") -> None:
        """Make sure that the generators can play a schedule.

        Args:
            schedule: With its drives and flux lines.

        Raises:
            InputError: Its sample time differs, or an envelope is off the grid or too strong.
        """
        if not math.isclose(schedule.dt, self.dt, rel_tol=_ROUNDING):
            raise InputError(f"the schedule has dt = {schedule.dt:g} s, the device {self.dt:g} s")
        for play in schedule.parts:
            length = play.envelope.samples
            if play.start % self.granularity or length != self.round_up(length):
                raise InputError(
                    f"an envelope of {length} samples at sample {play.start} is off the grid: "
                    f"starts and lengths must be multiples of {self.granularity}, "
                    f"and lengths at least {self.min_samples}"
                )
        # Two frames on one drive beat against each other, so their magnitudes add.
        peak = np.abs(schedule.waveforms()).sum(axis=0).max(initial=0.0)
        peak = max([peak, *(np.abs(wave).max() for wave in schedule.flux_waveforms().values())])
        if peak > self.max_amplitude * (1 + _ROUNDING):
            raise InputError(
                f"the schedule reaches amplitude {peak:.4g}, "
                f"above the device's limit of {self.max_amplitude:g}"
            )


@dataclass(frozen=True)
class Play:
    """An envelope on one qubit's drive, at the frequency and phase of either qubit.

    Qubit 0 is the pair's control and qubit 1 its target, so cross resonance is ``qubit=0,
    frame=1``.

    Attributes:
        start: In samples.
        qubit: Whose drive plays it: 0 or 1.
        frame: Whose frequency and phase it has: 0 or 1.
        envelope: Its shape and amplitude.
        rotary: Radians by which a target tone is meant to turn the target. It only describes the
            play.

    Raises:
        InputError: A field has the wrong type, or a number is out of range.
    """

    start: int
    qubit: int
    frame: int
    envelope: Envelope
    rotary: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update(
            start=integer("start", self.start),
            qubit=integer("qubit", self.qubit, most=1),
            frame=integer("frame", self.frame, most=1),
            rotary=number("rotary", self.rotary, least=-math.inf),
        )
        _check_envelope(self.envelope)

    @property
    def stop(self) -> int:
        """The first sample after the envelope."""
        return self.start + self.envelope.samples


@dataclass(frozen=True)
class Flux:
    """A real envelope, without a carrier, on a flux line. It adds to the line's static bias.

    Args:
        start: In samples.
        line: That of the pair's ``"control"``, of its ``"target"``, or of its ``"coupler"``.
        envelope: With no phase and no quadrature. Its amplitude may be negative.
    """

    start: int
    line: FluxLine
    envelope: Envelope

    def __post_init__(self) -> None:
        vars(self).update(start=integer("start", self.start))
        if self.line not in get_args(FluxLine):
            raise InputError(f"line must be one of {get_args(FluxLine)}, got {self.line!r:.60}")
        _check_envelope(self.envelope)
        if self.envelope.phase or any(vars(self.envelope).get(key) for key in ("imag", "beta")):
            raise InputError("a flux line has no carrier, so its envelope must be real")

    @property
    def stop(self) -> int:
        """The first sample after the envelope."""
        return self.start + self.envelope.samples


@dataclass(frozen=True)
class Schedule:
    """Envelopes that play together. ``dt`` is the length of a sample in seconds.

    An envelope of phase p, in its own qubit's frame, rotates about cos(p) X + sin(p) Y.

    Args:
        plays: The envelopes on the qubits' drives.
        dt: Seconds in one sample.
        final_rz: The angles of the frame changes, or virtual ``rz``, on (control, target) at the
            end.
        flux: The envelopes on flux lines.
        exchange: It moves an excitation between the qubits, as a partial iSWAP does. Its effect
            then depends on the difference of their frames, which an executor must bring to zero
            before it starts.

    Raises:
        InputError: A field has the wrong type, or a number is out of range.
    """

    plays: tuple[Play, ...]
    dt: float
    final_rz: tuple[float, float] = (0.0, 0.0)
    flux: tuple[Flux, ...] = ()
    exchange: bool = False

    def __post_init__(self) -> None:
        plays, flux = _all_of(Play, "plays", self.plays), _all_of(Flux, "flux", self.flux)
        if not isinstance(self.exchange, bool):
            raise InputError(f"exchange must be True or False, got {self.exchange!r:.60}")
        angles = tuple(self.final_rz) if isinstance(self.final_rz, Iterable) else ()
        if len(angles) != 2:
            raise InputError(f"final_rz must be two angles, got {self.final_rz!r}")
        vars(self).update(
            plays=plays,
            flux=flux,
            dt=_sample_time(self.dt),
            final_rz=tuple(number("final_rz", angle, least=-math.inf) for angle in angles),
        )

    @property
    def parts(self) -> tuple[Play | Flux, ...]:
        """The envelopes on all lines."""
        return (*self.plays, *self.flux)

    @property
    def samples(self) -> int:
        """Samples from the start to the end of the last envelope."""
        return max((part.stop for part in self.parts), default=0)

    @property
    def duration(self) -> float:
        """Seconds from the start to the end of the last envelope."""
        return self.samples * self.dt

    def waveforms(self) -> NDArray[np.complex128]:
        """The drives' summed envelopes, with shape (frame, qubit, sample)."""
        total = np.zeros((2, 2, self.samples), dtype=complex)
        for play in self.plays:
            total[play.frame, play.qubit, play.start : play.stop] += play.envelope.waveform()
        return total

    def flux_waveforms(self) -> dict[FluxLine, NDArray[np.float64]]:
        """The summed envelopes of each flux line that is used, with shape (sample,)."""
        totals = {flux.line: np.zeros(self.samples) for flux in self.flux}
        for flux in self.flux:
            totals[flux.line][flux.start : flux.stop] += flux.envelope.waveform().real
        return totals


def _check_envelope(envelope: object) -> None:
    if not isinstance(envelope, Envelope):
        raise InputError(
            f"envelope must be a GaussianSquare, a Drag or a Sampled, got {envelope!r:.80}"
        )


def _all_of(kind: type, name: str, values: Any) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else None
    if items is None or not all(isinstance(item, kind) for item in items):
        raise InputError(f"{name} must be a sequence of {kind.__name__}, got {values!r:.200}")
    return items
