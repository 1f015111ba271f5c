"""A pulse is something that a pair can play, before anybody knows its unitary."""

from dataclasses import dataclass

from qiskit.circuit import Gate

from effgates.pulses.schedule import Schedule


@dataclass(frozen=True)
class Pulse:
    """How to play a two-qubit interaction.

    With ``instruction``, the executor runs that instruction of its vendor with ``params``, such as
    ``rzz`` at 0.4; ``schedule`` then only describes it. Otherwise it plays ``schedule``. With
    neither, it knows the pulse by ``name``. ``angle`` is the Weyl coordinate c1 that the pulse aims
    at, which is a wish and never a measurement.
    """

    name: str
    duration: float
    schedule: Schedule | None = None
    instruction: str | None = None
    params: tuple[float, ...] = ()
    angle: float | None = None


class PulseGate(Gate):
    """The circuit instruction that plays ``pulse`` on (control, target)."""

    def __init__(self, pulse: Pulse) -> None:
        super().__init__(pulse.name, 2, [])
        self.pulse = pulse
