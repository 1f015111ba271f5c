"""Instantaneous events, and the clock that fills the time between them with decay and ZZ."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from effgates.device import Pair
from effgates.scheduling import TICK


class Event(NamedTuple):
    """Something that happens to one or two of the device's qubits.

    ======= =====================================================================
    kind    value
    ======= =====================================================================
    idle    seconds of decay, and how many of them were outside two-qubit pulses
    gates   a list of "sx", "x", the (law, angle) of ``rx`` and the angles of ``rz``
    phase   the angle of an ``rz``
    zz      the phase that |11> loses
    pulse   a :class:`~effgates.pulses.Pulse`
    measure the circuit's clbit
    reset   nothing
    ======= =====================================================================
    """

    kind: str
    qubits: tuple[int, ...]
    value: Any = None


class Clock:
    """How far each qubit's decay and phase, and each coupling's ZZ, have been accounted for."""

    def __init__(self, zz: Mapping[Pair, float], awake: Iterable[int]) -> None:
        self.events: list[Event] = []
        self.decayed = dict.fromkeys(awake, 0)
        self._free = dict(self.decayed)
        self._zz = zz
        self._coupled = dict.fromkeys(zz, 0)
        self._edges: dict[int, list[Pair]] = defaultdict(list)
        for edge in zz:
            for qubit in edge:
                self._edges[qubit].append(edge)

    def reach(self, qubits: tuple[int, ...], time: int, half: int, ahead: int) -> None:
        """Bring ``qubits`` to ``time``, and their decay ``ahead`` of it.

        A pulse that extends ``half`` to either side has their own phases and ZZ in it.
        """
        own = (min(qubits), max(qubits))
        for qubit in qubits:
            for edge in self._edges[qubit]:
                if edge != own:
                    self._couple(edge, time)
        if own in self._coupled:
            self._couple(own, time - half)
            self._coupled[own] = time + half
        for qubit in qubits:
            if time + ahead > self.decayed.get(qubit, time + ahead):
                decay, free = time + ahead - self.decayed[qubit], time - half - self._free[qubit]
                self.events.append(Event("idle", (qubit,), (decay * TICK, free * TICK)))
            self.decayed[qubit], self._free[qubit] = time + ahead, time + half

    def spectators(self, pair: tuple[int, ...]) -> dict[int, float]:
        """The ZZ of a pair's target with each other neighbour that has left |0>."""
        others = {sum(edge) - pair[1]: self._zz[edge] for edge in self._edges[pair[1]]}
        return {q: rate for q, rate in others.items() if q != pair[0] and q in self.decayed}

    def _couple(self, edge: Pair, time: int) -> None:
        elapsed = time - self._coupled[edge]
        if elapsed > 0:
            self._coupled[edge] = time
            if edge[0] in self.decayed and edge[1] in self.decayed:
                self.events.append(Event("zz", edge, self._zz[edge] * elapsed * TICK))
