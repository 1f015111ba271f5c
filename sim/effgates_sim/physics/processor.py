"""A chip in service: its true state on a clock, and the vendor who calibrates it."""

import math
import secrets
import warnings
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates._utils.storage import PathLike
from effgates.device import Device, GateRecord, Pair, Qubit
from effgates.errors import InputError, NotFoundError
from effgates.gates import NativeGate
from effgates.pulses import Drag, Pulse, Schedule
from effgates.pulses.pulse import DEFAULT_ANGLE
from effgates.synthesis import GateSet
from effgates_sim.physics.calibration import (
    ECR,
    ROTARY,
    Calibration,
    calibrate,
    calibrate_x,
    rotary_angle,
)
from effgates_sim.physics.chip import Chip, Coupling, Transmon
from effgates_sim.physics.drift import Drift
from effgates_sim.physics.levels import MOST_LEVELS, converges, is_louder, kept_states
from effgates_sim.physics.propagators import idle, occupations, propagator
from effgates_sim.physics.snapshots import load_chip
from effgates_sim.physics.tones import DEFAULT_TONE, checked_tone, efficient_schedule
from effgates_sim.physics.transmon_pair import TransmonPair

_CENTURY = 100 * 365.25 * 86400


class Processor:
    """A simulated cross-resonance processor.

    ``chip`` is a snapshot's name, a chip file or a :class:`Chip`. ``seed`` affects only the drift,
    so all seeds agree until the clock moves. Each pair is calibrated when it is first used, on the
    chip as it was at the last calibration.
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
        self._couplings = {coupling.pair: coupling for coupling in self.chip.couplings}
        self._time = self._calibration_time = 0.0

    @property
    def time(self) -> float:
        """Seconds since the chip's own calibration date."""
        return self._time

    def now(self) -> datetime:
        return self.chip.calibrated_at + timedelta(seconds=self._time)

    def advance(self, seconds: float) -> None:
        """Move the clock forward. Nothing else moves it."""
        self._time += number("seconds", seconds, most=_CENTURY)

    def recalibrate(self) -> None:
        """Have the vendor measure the frequencies and tune every gate again, now."""
        self._calibration_time = self._time
        vars(self).pop("device", None)

    @cached_property
    def device(self) -> Device:
        """The vendor's view, as of the last calibration: an ideal ``ecr`` on each pair."""
        chip, time = self.chip, self._calibration_time
        return Device(
            {pair: self._gate_set(coupling) for pair, coupling in self._couplings.items()},
            tuple(_report(self._transmon(qubit, time)) for qubit in range(len(chip.transmons))),
            name=chip.name,
            timing=chip.timing,
            calibrated_at=chip.calibrated_at + timedelta(seconds=time),
            simulated=True,
            gate_records=self._records(),
            rotary={
                pair: rotary_angle(self.rotary, chip.gate_samples(coupling)[0], chip.timing)
                for pair, coupling in self._couplings.items()
                if coupling.gate_error != 1
            },
        )

    def _records(self) -> tuple[GateRecord, ...]:
        """This vendor tunes every gate at each calibration."""
        when = self.chip.calibrated_at + timedelta(seconds=self._calibration_time)
        qubits = (GateRecord("sx", (qubit,), when) for qubit in range(len(self.chip.transmons)))
        return *qubits, *(GateRecord("ecr", pair, when) for pair in self._couplings)

    def calibration(self, pair: Pair) -> Calibration:
        """The echoed gate of ``pair``, and how well its last calibration went."""
        coupling = self._coupling(pair)
        if coupling.pair != tuple(pair):
            raise NotFoundError(f"{self.chip.name} has no gate on {pair}; it has {coupling.pair}")
        if coupling.gate_error == 1:
            raise InputError(f"the gate on pair {pair} of {self.chip.name} is dead")
        return self._calibrated(coupling, self._calibration_time, self.levels_of(pair))

    def levels_of(self, pair: Pair, schedule: Schedule | None = None) -> int:
        """The levels on which the pair's gate, or ``schedule``, is integrated.

        They are ``levels``, and more for as long as one more changes the vendor's gate. A stronger
        drive than the vendor's gets at least four. The real device has its gate, so a level with
        which no amplitude would make that gate is not added.
        """
        coupling, levels = self._coupling(pair), self.levels
        if coupling.gate_error == 1:
            return max(levels, 4)
        gate = self._calibrated(coupling, 0.0, levels)
        while levels < MOST_LEVELS and not converges(
            self._model(coupling.pair, 0.0, levels), gate.schedule
        ):
            finer = self._calibrated(coupling, 0.0, levels + 1)
            if not finer.converged:
                break
            gate, levels = finer, levels + 1
        return max(levels, 4) if schedule and is_louder(schedule, gate.schedule) else levels

    def echoed_schedule(self, pair: Pair) -> Schedule:
        """What the vendor plays for ``ecr``."""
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
        """The DRAG pulse that flips a qubit, as last calibrated."""
        transmon = self._transmon(qubit, self._calibration_time)
        return calibrate_x(transmon, self.chip.timing, self.levels)

    def pulses(
        self, pair: Pair, angles: Iterable[float] = (DEFAULT_ANGLE,), *, tone: str = DEFAULT_TONE
    ) -> list[Pulse]:
        """The echoed gate's raw half, scaled by area toward each Weyl angle and never tuned.

        They are named ``cr``, ``cr2``, ``cr3`` and so on. A dead pair has none.
        """
        if not isinstance(angles, Iterable):
            raise InputError(f"angles must be a sequence of numbers, got {angles!r}")
        aims = [number("angles", angle, least=1e-6, most=math.pi / 2) for angle in angles]
        checked_tone(tone)
        if not aims or self._coupling(pair).gate_error == 1:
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
        """
        whole = self.whole_propagator(pair, schedule)
        kept = kept_states(math.isqrt(len(whole)), self.levels)
        return whole if len(kept) == len(whole) else whole[np.ix_(kept, kept)]

    def whole_propagator(self, pair: Pair, schedule: Schedule) -> NDArray[np.complex128]:
        """The same on all the levels of :meth:`levels_of`, where it is unitary."""
        return propagator(self._playing(pair, schedule), schedule, self._frames(pair))

    def occupations(self, pair: Pair, schedule: Schedule) -> NDArray[np.complex128]:
        """Each transmon's U(t)^+ n U(t) as ``schedule`` plays now: (qubit, sample, 4, 4)."""
        return occupations(self._playing(pair, schedule), schedule, self._frames(pair))

    def _playing(self, pair: Pair, schedule: Schedule) -> TransmonPair:
        if not isinstance(schedule, Schedule):
            raise InputError(f"schedule must be a Schedule, got {schedule!r}")
        if schedule.flux:
            raise InputError(
                f"the fixed-frequency transmons of {self.chip.name} have no flux lines"
            )
        self.chip.timing.check(schedule)
        return self._model(pair, self._time, self.levels_of(pair, schedule))

    def idle(self, pair: Pair, seconds: float) -> NDArray[np.complex128]:
        """The diagonal of the propagator of ``seconds`` without any drive."""
        return idle(self._model(pair, self._time), number("seconds", seconds), self._frames(pair))

    def qubit(self, qubit: int) -> Qubit:
        """The true present values of what a vendor reports, with T2 at most twice T1."""
        transmon = self._transmon(qubit, self._time)
        return replace(_report(transmon), t2=min(transmon.t2, 2 * transmon.t1))

    def detuning(self, qubit: int) -> float:
        """How many hertz the qubit's frequency now lies above its frame's."""
        now, then = self._now_and_then(qubit)
        return now.frequency - then.frequency

    def drive_strength(self, qubit: int) -> float:
        """The qubit's Rabi frequency in hertz at amplitude one, at the last calibration."""
        return self._transmon(qubit, self._calibration_time).drive_strength

    def drive_ratio(self, qubit: int) -> float:
        """The qubit's present Rabi frequency over the one at the last calibration."""
        now, then = self._now_and_then(qubit)
        return now.drive_strength / then.drive_strength

    @cached_property
    def static_zz(self) -> dict[Pair, float]:
        """E11 - E10 - E01 + E00 in hertz, for every pair. Its slight drift is left out."""
        return {pair: self._model(pair, 0.0).static_zz for pair in self._couplings}

    def _coupling(self, pair: Pair) -> Coupling:
        key = tuple(pair) if isinstance(pair, Iterable) else ()
        for direction in (key, key[::-1]):
            if direction in self._couplings:
                return self._couplings[direction]
        raise NotFoundError(f"{self.chip.name} has no coupled pair {pair}")

    def _transmon(self, qubit: int, time: float) -> Transmon:
        transmon = self.chip.transmons[integer("qubit", qubit, most=len(self.chip.transmons) - 1)]
        return self.drift.apply(transmon, self.seed, qubit, time)

    def _now_and_then(self, qubit: int) -> tuple[Transmon, Transmon]:
        return self._transmon(qubit, self._time), self._transmon(qubit, self._calibration_time)

    def _calibrated(self, coupling: Coupling, time: float, levels: int) -> Calibration:
        model, samples = self._model(coupling.pair, time, levels), self.chip.gate_samples(coupling)
        return calibrate(model, self.chip.timing, *samples, self.rotary)

    def _model(self, pair: Pair, time: float, levels: int | None = None) -> TransmonPair:
        coupling = self._coupling(pair)
        control, target = (self._transmon(qubit, time) for qubit in pair)
        extra_zz = 0.0
        if coupling.static_zz is not None:
            described = (self.chip.transmons[qubit] for qubit in coupling.pair)
            exchange_zz = _hamiltonian(*described, coupling, 0.0, self.levels).static_zz
            extra_zz = coupling.static_zz - exchange_zz
        return _hamiltonian(control, target, coupling, extra_zz, levels or self.levels)

    def _frames(self, pair: Pair) -> tuple[float, float]:
        return self._model(pair, self._calibration_time).dressed_frequencies

    def _gate_set(self, coupling: Coupling) -> GateSet:
        half, echo = self.chip.gate_samples(coupling)
        # Rounding to femtoseconds gives 660e-9 itself, not its neighbour among the floats.
        duration = round((2 * half + echo) * self.chip.timing.dt, 15)
        gate = NativeGate("ecr", ECR, duration, coupling.gate_error)
        transmons = [self.chip.transmons[qubit] for qubit in coupling.pair]
        # A layer of arbitrary single-qubit gates takes two sx on each qubit.
        return GateSet(
            [gate],
            local_duration=round(2 * max(transmon.sx_duration for transmon in transmons), 15),
            local_error=1 - math.prod((1 - transmon.sx_error) ** 2 for transmon in transmons),
        )

    def __repr__(self) -> str:
        return f"<Processor {self.chip.name!r}: {self.levels} levels, at {self._time:g} s>"


@lru_cache(maxsize=4096)
def _hamiltonian(
    control: Transmon, target: Transmon, coupling: Coupling, extra_zz: float, levels: int
) -> TransmonPair:
    return TransmonPair(
        (control.frequency, target.frequency),
        (control.anharmonicity, target.anharmonicity),
        (control.drive_strength, target.drive_strength),
        coupling.strength,
        complex(coupling.crosstalk * np.exp(1j * coupling.crosstalk_phase)),
        extra_zz,
        levels,
    )


def _report(transmon: Transmon) -> Qubit:
    return Qubit(
        t1=transmon.t1,
        t2=transmon.t2,
        frequency=transmon.frequency,
        sx_duration=transmon.sx_duration,
        sx_error=transmon.sx_error,
        readout_duration=transmon.readout_duration,
        readout_errors=transmon.readout_errors,
    )
