"""A pulse is something that a pair can play, before anybody knows its unitary."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

from effgates._utils.checks import number
from effgates.errors import InputError
from effgates.pulses.schedule import Schedule

DEFAULT_ANGLE = math.pi / 4 + 0.05
"""Just over half a CX, so that two pulses make any controlled rotation."""


@dataclass(frozen=True)
class Pulse:
    """How to play a two-qubit interaction.

    With ``instruction``, the executor runs that instruction of its vendor with ``params``, such as
    ``rzz`` at 0.4; ``schedule`` then only describes it. Otherwise it plays ``schedule``. With
    neither, it knows the pulse by ``name``. ``angle`` is the Weyl coordinate c1 that the pulse aims
    at, which is a wish and never a measurement.

    Args:
        name: In circuits and device files.
        duration: Seconds for which the pair is busy.
        schedule: Its envelopes.
        instruction: The vendor's name for it.
        params: The instruction's, in radians.
        angle: In radians.

    Raises:
        InputError: A field has the wrong type, or the duration is negative.
    """

    name: str
    duration: float
    schedule: Schedule | None = None
    instruction: str | None = None
    params: tuple[float, ...] = ()
    angle: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a pulse's name must be a non-empty string, got {self.name!r}")
        if not isinstance(self.schedule, Schedule | None):
            raise InputError(f"schedule must be a Schedule or None, got {self.schedule!r}")
        if not isinstance(self.instruction, str | None):
            raise InputError(f"instruction must be a name or None, got {self.instruction!r}")
        if not isinstance(self.params, Iterable):
            raise InputError(f"params must be a sequence of numbers, got {self.params!r}")
        vars(self).update(
            duration=number("duration", self.duration),
            params=tuple(number("params", value, least=-math.inf) for value in self.params),
            angle=None if self.angle is None else number("angle", self.angle, least=-math.inf),
        )


class Realization(NamedTuple):
    """A pulse whose unitary is after · rotation · before. Layers are (2, 2, 2), control first."""

    pulse: Pulse
    before: NDArray[np.complex128]
    after: NDArray[np.complex128]


class PulseGate(Gate):
    """The circuit instruction that plays ``pulse`` on (control, target).

    Args:
        pulse: What to play. The gate takes its name, and has no matrix.
    """

    def __init__(self, pulse: Pulse) -> None:
        super().__init__(pulse.name, 2, [])
        self.pulse = pulse
