"""A chip in service: its true state on a clock, and the vendor who calibrates it."""

import math
import secrets
import warnings
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates._utils.storage import PathLike
from effgates.device import Device, Pair, Qubit
from effgates.errors import InputError, NotFoundError
from effgates.pulses import Drag, Pulse, Schedule
from effgates.pulses.pulse import DEFAULT_ANGLE
from effgates_sim.physics.calibration import (
    ROTARY,
    Calibration,
    calibrate,
    calibrate_x,
)
from effgates_sim.physics.chip import Chip, Coupling, Transmon
from effgates_sim.physics.drift import Drift
from effgates_sim.physics.history import History
from effgates_sim.physics.levels import kept_states, needed_levels
from effgates_sim.physics.propagators import idle, occupations, propagator
from effgates_sim.physics.report import reported_device, reported_qubit
from effgates_sim.physics.snapshots import load_chip
from effgates_sim.physics.tones import DEFAULT_TONE, checked_tone, efficient_schedule
from effgates_sim.physics.transmon_pair import TransmonPair

_CENTURY = 100 * 365.25 * 86400


class Processor:
    """A simulated cross-resonance processor.

    Each pair is calibrated when it is first used, on the chip as it was at the last calibration. A
    ``pair`` is (control, target). Methods raise ``NotFoundError`` for one that is not coupled, and
    ``InputError`` for a qubit that does not exist.

    Args:
        chip: A snapshot's name, a chip file or a :class:`Chip`.
        levels: The least number of levels of a transmon, from 3 to 10.
        drift: How the chip moves with the clock.
        seed: Affects only the drift, so all seeds agree until the clock moves.
        rotary: The Rabi frequency of the vendor's rotary tone, in hertz. Zero gives none.

    Raises:
        InputError: The chip cannot be loaded, or a value is out of range.
    """

    def __init__(
        self,
        chip: Chip | PathLike = "fake_brisbane",
        *,
        levels: int = 3,
        drift: Drift | None = None,
        seed: int | None = None,
        rotary: float = ROTARY,
    ) -> None:
        if not isinstance(drift, Drift | None):
            raise InputError(f"drift must be a Drift, such as Drift(strength=2), got {drift!r}")
        self.chip = load_chip(chip)
        self.levels = integer("levels", levels, least=3, most=10)
        self.rotary = number("rotary (hertz)", rotary, most=1e8)
        self.drift = drift or Drift()
        self.seed = secrets.randbits(63) if seed is None else integer("seed", seed)
        self.history = History(self.chip, self.drift, self.seed)
        self._time = self._calibration_time = 0.0

    @property
    def time(self) -> float:
        """Seconds since the chip's own calibration date."""
        return self._time

    def now(self) -> datetime:
        """The time on the simulated clock."""
        return self.chip.calibrated_at + timedelta(seconds=self._time)

    def advance(self, seconds: float) -> None:
        """Move the clock forward. Nothing else moves it.

        Args:
            seconds: Zero or more.

        Raises:
            InputError: It is negative, or more than a century.
        """
        self._time += number("seconds", seconds, most=_CENTURY)

    def recalibrate(self) -> None:
        """Have the vendor measure the frequencies and tune every gate again, now."""
        self._calibration_time = self._time
        vars(self).pop("device", None)

    @cached_property
    def device(self) -> Device:
        """The vendor's view, as of the last calibration: an ideal ``ecr`` on each pair."""
        chip, time = self.chip, self._calibration_time
        transmons = [self.history.transmon(qubit, time) for qubit in range(len(chip.transmons))]
        when = chip.calibrated_at + timedelta(seconds=time)
        return reported_device(chip, transmons, when, self.rotary)

    def calibration(self, pair: Pair) -> Calibration:
        """The vendor's last calibration of an echoed gate.

        Args:
            pair: (control, target).

        Returns:
            The gate's ``schedule``, its coherent ``error`` and whether the calibration
            ``converged``.

        Raises:
            InputError: The gate is dead, or runs in the other direction.
        """
        coupling = self.history.coupling(pair)
        if coupling.pair != tuple(pair):
            raise NotFoundError(f"{self.chip.name} has no gate on {pair}; it has {coupling.pair}")
        if coupling.gate_error == 1:
            raise InputError(f"the gate on pair {pair} of {self.chip.name} is dead")
        return self._calibrated(coupling, self._calibration_time, self.levels_of(pair))

    def levels_of(self, pair: Pair, schedule: Schedule | None = None) -> int:
        """The levels of each transmon on which a pair is integrated.

        Args:
            pair: In either direction.
            schedule: What it plays; by default the vendor's gate.

        Returns:
            ``levels``, and more for as long as one more changes the vendor's gate.

        Raises:
            InputError: The qubits are not coupled.
        """
        coupling = self.history.coupling(pair)
        if coupling.gate_error == 1:
            return max(self.levels, 4)
        model = self.history.pair(coupling.pair, 0.0, self.levels)
        return needed_levels(model, partial(self._calibrated, coupling, 0.0), schedule)

    def echoed_schedule(self, pair: Pair) -> Schedule:
        """What the vendor plays for ``ecr``. It warns if that is no full ECR.

        Args:
            pair: (control, target).

        Returns:
            The whole echoed gate, as last calibrated.

        Raises:
            InputError: The gate is dead, or runs in the other direction.
        """
        result = self.calibration(pair)
        if not result.converged:
            warnings.warn(
                f"no amplitude gives a full ECR on pair {tuple(pair)} of {self.chip.name} in "
                f"{result.schedule.duration * 1e9:.0f} ns; the simulated gate has a coherent "
                f"error of {result.error:.2g}. Avoid the pair, or give it a longer gate_duration",
                stacklevel=1,
            )
        return result.schedule

    def x_pulse(self, qubit: int) -> Drag:
        """The vendor's pulse that flips a qubit.

        Args:
            qubit: Its index on the chip.

        Returns:
            The DRAG envelope, as last calibrated.

        Raises:
            InputError: There is no such qubit.
        """
        transmon = self.history.transmon(qubit, self._calibration_time)
        return calibrate_x(transmon, self.chip.timing, self.levels)

    def pulses(
        self, pair: Pair, angles: Iterable[float] = (DEFAULT_ANGLE,), *, tone: str = DEFAULT_TONE
    ) -> list[Pulse]:
        """The echoed gate's raw half, scaled by area toward each Weyl angle and never tuned.

        Args:
            pair: A dead one has no pulses.
            angles: The c1 of each pulse, in radians up to pi/2.
            tone: The rotary tone: ``"whole"``, ``"plain"``, ``"echoed"`` or ``"none"``.

        Returns:
            Pulses named ``cr``, ``cr2``, ``cr3`` and so on.

        Raises:
            InputError: An angle is out of range, or the tone unknown.
        """
        if not isinstance(angles, Iterable):
            raise InputError(f"angles must be a sequence of numbers, got {angles!r}")
        aims = [number("angles", angle, least=1e-6, most=math.pi / 2) for angle in angles]
        checked_tone(tone)
        if not aims or self.history.coupling(pair).gate_error == 1:
            return []
        gate = self.calibration(pair)
        pulses = []
        for place, angle in enumerate(aims, 1):
            schedule = efficient_schedule(gate, angle, tone, self.chip.timing)
            name = "cr" if place == 1 else f"cr{place}"
            pulses.append(Pulse(name, schedule.duration, schedule, angle=angle))
        return pulses

    def propagator(self, pair: Pair, schedule: Schedule) -> NDArray[np.complex128]:
        """What ``schedule`` does now, on all ``levels**2`` dressed states, in the vendor's frames.

        It holds the pair's own static ZZ and detunings, and nothing incoherent.

        Args:
            pair: In either direction.
            schedule: On the chip's timing grid, and within its amplitude.

        Returns:
            A matrix whose index is ``n_control + levels * n_target``. Where the pair needs more
            levels, this is a block of :meth:`whole_propagator`.

        Raises:
            InputError: The chip cannot play the schedule.
        """
        whole = self.whole_propagator(pair, schedule)
        kept = kept_states(math.isqrt(len(whole)), self.levels)
        return whole if len(kept) == len(whole) else whole[np.ix_(kept, kept)]

    def whole_propagator(self, pair: Pair, schedule: Schedule) -> NDArray[np.complex128]:
        """:meth:`propagator` on all the levels of :meth:`levels_of`.

        Args:
            pair: In either direction.
            schedule: On the chip's timing grid, and within its amplitude.

        Returns:
            A unitary matrix.

        Raises:
            InputError: The chip cannot play the schedule.
        """
        return propagator(self._playing(pair, schedule), schedule, self._frames(pair))

    def occupations(self, pair: Pair, schedule: Schedule) -> NDArray[np.complex128]:
        """Each transmon's U(t)^+ n U(t) as a schedule plays now.

        Args:
            pair: In either direction.
            schedule: On the chip's timing grid, and within its amplitude.

        Returns:
            An array of shape (qubit, sample, 4, 4).

        Raises:
            InputError: The chip cannot play the schedule.
        """
        return occupations(self._playing(pair, schedule), schedule, self._frames(pair))

    def _playing(self, pair: Pair, schedule: Schedule) -> TransmonPair:
        if not isinstance(schedule, Schedule):
            raise InputError(f"schedule must be a Schedule, got {schedule!r}")
        if schedule.flux:
            raise InputError(
                f"the fixed-frequency transmons of {self.chip.name} have no flux lines"
            )
        self.chip.timing.check(schedule)
        return self.history.pair(pair, self._time, self.levels_of(pair, schedule))

    def idle(self, pair: Pair, seconds: float) -> NDArray[np.complex128]:
        """What a pair does now without any drive.

        Args:
            pair: In either direction.
            seconds: For how long.

        Returns:
            The diagonal of the propagator.

        Raises:
            InputError: The qubits are not coupled, or the time is negative.
        """
        return idle(
            self.history.pair(pair, self._time, self.levels),
            number("seconds", seconds),
            self._frames(pair),
        )

    def qubit(self, qubit: int) -> Qubit:
        """The true present values of what a vendor reports of a qubit.

        Args:
            qubit: Its index on the chip.

        Returns:
            Those values, with T2 at most twice T1.

        Raises:
            InputError: There is no such qubit.
        """
        transmon = self.history.transmon(qubit, self._time)
        return replace(reported_qubit(transmon), t2=min(transmon.t2, 2 * transmon.t1))

    def detuning(self, qubit: int) -> float:
        """How far a qubit's frequency now lies above its frame's.

        Args:
            qubit: Its index on the chip.

        Returns:
            The difference, in hertz.

        Raises:
            InputError: There is no such qubit.
        """
        now, then = self._now_and_then(qubit)
        return now.frequency - then.frequency

    def drive_strength(self, qubit: int) -> float:
        """A qubit's Rabi frequency at amplitude one, at the last calibration.

        Args:
            qubit: Its index on the chip.

        Returns:
            The frequency, in hertz.

        Raises:
            InputError: There is no such qubit.
        """
        return self.history.transmon(qubit, self._calibration_time).drive_strength

    def drive_ratio(self, qubit: int) -> float:
        """How far a qubit's drive has drifted.

        Args:
            qubit: Its index on the chip.

        Returns:
            Its present Rabi frequency over the one at the last calibration.

        Raises:
            InputError: There is no such qubit.
        """
        now, then = self._now_and_then(qubit)
        return now.drive_strength / then.drive_strength

    @cached_property
    def static_zz(self) -> dict[Pair, float]:
        """E11 - E10 - E01 + E00 in hertz, for every pair. Its slight drift is left out."""
        pairs = (coupling.pair for coupling in self.chip.couplings)
        return {pair: self.history.pair(pair, 0.0).static_zz for pair in pairs}

    def _now_and_then(self, qubit: int) -> tuple[Transmon, Transmon]:
        return self.history.transmon(qubit, self._time), self.history.transmon(
            qubit, self._calibration_time
        )

    def _calibrated(self, coupling: Coupling, time: float, levels: int) -> Calibration:
        model, samples = (
            self.history.pair(coupling.pair, time, levels),
            self.chip.gate_samples(coupling),
        )
        return calibrate(model, self.chip.timing, *samples, self.rotary)

    def _frames(self, pair: Pair) -> tuple[float, float]:
        return self.history.pair(pair, self._calibration_time).dressed_frequencies

    def __repr__(self) -> str:
        return f"<Processor {self.chip.name!r}: {self.levels} levels, at {self._time:g} s>"
