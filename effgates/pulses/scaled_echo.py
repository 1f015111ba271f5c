"""The pulses of ``rzx`` at any angle, scaled from one calibrated echoed gate."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from effgates._utils.checks import integer
from effgates.errors import InputError
from effgates.pulses.pulse import Pulse, Realization
from effgates.pulses.scaling import MOST_SAMPLES, cross_resonance_drive, scale_area
from effgates.pulses.schedule import Schedule, Timing

_IDLE = np.array([np.eye(2)] * 2, dtype=complex)
_FLIP_CONTROL = np.array([[[0, 1], [1, 0]], np.eye(2)], dtype=complex)


@dataclass(frozen=True)
class ScaledEcho:
    """CR(-t/2) X CR(t/2) = X rzx(t), with X on the control.

    ``schedule`` plays this for t = pi/2, where it is ``ecr``. Of the echo's two X gates, the one
    between the halves is in the pulse, since it alone cancels their Stark shifts. The outer one is
    left to the compiler, which merges it with the single-qubit gates on either side.

    Args:
        schedule: The calibrated echoed gate.
        timing: The grid of the scaled pulses.
        name: Theirs in circuits.

    Raises:
        InputError: The schedule is no echoed cross-resonance gate, or cannot be scaled.
    """

    schedule: Schedule
    timing: Timing
    name: str = "ecr_scaled"
    kind: Literal["scaled_echo"] = "scaled_echo"

    rotation: ClassVar[str] = "rzx"

    def __post_init__(self) -> None:
        if not isinstance(self.schedule, Schedule) or not isinstance(self.timing, Timing):
            raise InputError(
                f"expected a Schedule and a Timing, got {self.schedule!r:.60} and {self.timing!r}"
            )
        integer("the schedule's samples", self.schedule.samples, most=MOST_SAMPLES)
        frames = [play.frame for play in self.schedule.plays if play.qubit == 0]
        if frames.count(1) < 2 or 0 not in frames:
            raise InputError("an echoed schedule needs two cross-resonance pulses around an X")
        if self.schedule.flux:
            raise InputError("an echoed cross-resonance schedule has no flux pulse")
        cross_resonance_drive(self.schedule)
        self.realize(math.pi / 2)

    @property
    def angle_range(self) -> tuple[float, float]:
        return 0.0, math.pi / 2

    def realize(self, angle: float) -> Realization:
        """The pulse for ``angle``: the drive and the target tone, scaled by area.

        Args:
            angle: In radians, above 0 and up to pi/2.

        Returns:
            The pulse, with the single-qubit gates that it makes around ``rzx``.
        """
        scaled = scale_area(self.schedule, angle / (math.pi / 2), self.timing)
        # The target's frame change undoes a shift that grows with time, so it shrinks with the
        # gate. The tones lead the frame by half of it, to lie along X at the gate's middle.
        control, target = self.schedule.final_rz
        excess = target * (1 - scaled.samples / self.schedule.samples)
        plays = tuple(
            replace(play, envelope=replace(play.envelope, phase=play.envelope.phase + excess / 2))
            if play.frame == 1
            else play
            for play in scaled.plays
        )
        schedule = replace(scaled, plays=plays, final_rz=(control, target - excess))
        pulse = Pulse(self.name, schedule.duration, schedule, angle=angle)
        return Realization(pulse, _IDLE, _FLIP_CONTROL)
