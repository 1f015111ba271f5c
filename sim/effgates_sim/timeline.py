"""A scheduled circuit as a list of instantaneous events.

Each gate acts at the middle of its time slot. Between such instants qubits decay and coupled qubits
gather ZZ phase. This is the midpoint rule, of second order in the slot's length. It has the echo of
an ECR gate, whose X stands at its middle, and the lack of one in a raw pulse.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple

from effgates.device import Pair
from effgates.errors import InputError
from effgates.pulses import Pulse, PulseGate
from effgates.scheduling import TICK, Step, ticks
from effgates_sim.parts import Part

_FINE_QUBITS = 3
"""In wider parts two back-to-back single-qubit pulses share an instant, which halves the work."""

_SLICE = ticks(4e-6)
"""Decay and ZZ do not commute, so a long wait alternates them at least this often..."""
_MAX_SLICES = 256
"""...or this many times."""


class Event(NamedTuple):
    """Something that happens to one or two of the device's qubits.

    ======= =====================================================================
    kind    value
    ======= =====================================================================
    idle    seconds of decay, and how many of them were outside two-qubit pulses
    gates   a list of "sx", "x" and the angles of ``rz``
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


@dataclass(slots=True)
class _Run:
    """Single-qubit gates that share an instant."""

    start: int
    stop: int
    pulses: int = 0
    gates: list[Any] = field(default_factory=list)


_Instant = tuple[int, int, Event]
"""An event after its time and half its length."""


def events_of(part: Part, *, until: int | None = None) -> list[Event]:
    """The events of a part. Qubits rest in |0>, where nothing happens, until their first gate.

    With ``until`` the part is a stretch from the middle of a circuit: all its qubits start in any
    state, and go on to that time.
    """
    zz, awake = part.zz, () if until is None else part.qubits
    instants = list(_instants(part.timed, 1 if len(part.qubits) <= _FINE_QUBITS else 2))
    if until is not None:
        instants += [(until, 0, Event("wait", (qubit,))) for qubit in awake]
    if zz:
        instants += list(_slices(instants, awake))
    clock = _Clock(zz, awake)
    for time, half, event in sorted(instants, key=itemgetter(0)):
        if event.kind != "phase":
            clock.reach(event.qubits, time, half)
        if event.kind != "wait":
            clock.events.append(event)
    return clock.events


def pulse_of(step: Step) -> Pulse:
    """What a two-qubit step plays: its own pulse, or the vendor's instruction of its name."""
    operation = step.instruction.operation
    if isinstance(operation, PulseGate):
        return operation.pulse
    return Pulse(step.name, step.duration * TICK, instruction=step.name)


def _instants(timed: Iterable[tuple[int, Step]], run_pulses: int) -> Iterator[_Instant]:
    """The steps' own events, in order for each qubit."""
    runs: dict[int, _Run] = {}

    def close(qubit: int) -> _Instant:
        run = runs.pop(qubit)
        if run.pulses:
            return (run.start + run.stop) // 2, 0, Event("gates", (qubit,), run.gates)
        return run.start, 0, Event("phase", (qubit,), sum(run.gates))

    for start, step in timed:
        name, qubits, duration, instruction, _ = step
        if name == "rz":
            run = runs.get(qubits[0]) or runs.setdefault(qubits[0], _Run(start, start))
            run.gates.append(angle := float(instruction.params[0]))
            if not math.isfinite(angle):
                raise InputError(f"rz on qubit {qubits[0]} needs a finite angle, got {angle}")
        elif name in ("sx", "x"):
            run = runs.get(qubits[0])
            if run and run.pulses and (run.stop != start or run.pulses == run_pulses):
                yield close(qubits[0])
            run = runs.get(qubits[0]) or runs.setdefault(qubits[0], _Run(start, start))
            if not run.pulses:
                run.start = start
            run.stop, run.pulses = start + duration, run.pulses + 1
            run.gates.append(name)
        elif name not in ("delay", "id"):
            yield from [close(qubit) for qubit in qubits if qubit in runs]
            if name == "measure":
                yield start, 0, Event(name, qubits, instruction.clbits[0])
            elif name == "reset":
                yield start + duration, 0, Event(name, qubits)
            else:
                yield start + duration // 2, duration // 2, Event("pulse", qubits, pulse_of(step))
    yield from [close(qubit) for qubit in list(runs)]


def _slices(instants: Iterable[_Instant], awake: Iterable[int]) -> Iterator[_Instant]:
    """Stops inside long waits, on a grid that neighbours share."""
    free = dict.fromkeys(awake, 0)
    for time, half, event in instants:
        for qubit in event.qubits if event.kind != "phase" else ():
            start, stop = free.get(qubit, time), time - half
            if stop - start > _SLICE:
                step = _SLICE * -(-(stop - start) // (_SLICE * _MAX_SLICES))
                for between in range((start // step + 1) * step, stop, step):
                    yield between, 0, Event("wait", (qubit,))
            free[qubit] = time + half


class _Clock:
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

    def reach(self, qubits: tuple[int, ...], time: int, half: int) -> None:
        """Bring ``qubits`` to ``time``, the middle of a pulse that has their own phases in it."""
        own = (min(qubits), max(qubits))
        for qubit in qubits:
            for edge in self._edges[qubit]:
                if edge != own:
                    self._couple(edge, time)
        if own in self._coupled:
            self._couple(own, time - half)
            self._coupled[own] = time + half
        for qubit in qubits:
            self._decay(qubit, time, half)

    def _couple(self, edge: Pair, time: int) -> None:
        elapsed = time - self._coupled[edge]
        if elapsed > 0:
            self._coupled[edge] = time
            if edge[0] in self.decayed and edge[1] in self.decayed:
                self.events.append(Event("zz", edge, self._zz[edge] * elapsed * TICK))

    def _decay(self, qubit: int, time: int, half: int) -> None:
        if time > self.decayed.get(qubit, time):
            lengths = (time - self.decayed[qubit]) * TICK, (time - half - self._free[qubit]) * TICK
            self.events.append(Event("idle", (qubit,), lengths))
        self.decayed[qubit], self._free[qubit] = time, time + half
