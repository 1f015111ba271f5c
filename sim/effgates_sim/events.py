"""The instantaneous events of which a simulation consists."""

from typing import Any, NamedTuple


class Event(NamedTuple):
    """Something that happens to one or two of the device's qubits.

    ======== =====================================================================
    kind     value
    ======== =====================================================================
    idle     seconds of decay, and how many of them were outside two-qubit pulses
    gates    a list of the angles of ``rz``, then "sx", "x" or the (law, angle) of ``rx``
    phase    the angle of an ``rz``
    coupling what static ZZ has done: a 4x4 unitary, with the first qubit most significant
    pulse    a :class:`~effgates.pulses.Pulse`
    measure  the circuit's clbit
    reset    nothing
    ======== =====================================================================
    """

    kind: str
    qubits: tuple[int, ...]
    value: Any = None


class Instant(NamedTuple):
    """An event at the middle of its slot. Times are in ticks."""

    time: int
    start: int
    stop: int
    event: Event
