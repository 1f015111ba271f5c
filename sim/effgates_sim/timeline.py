"""A scheduled circuit as a list of instantaneous events.

Each gate acts at the middle of its time slot, and qubits decay between such instants. This is the
midpoint rule, of second order in the slot's length. Static ZZ is integrated through the gates, by
:mod:`~effgates_sim.couplings`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

from effgates.errors import InputError
from effgates.pulses import Pulse, PulseGate
from effgates.scheduling import TICK, Step, ticks
from effgates_sim.couplings import coupling_events
from effgates_sim.events import Event, Instant
from effgates_sim.model import Model
from effgates_sim.parts import Part

_SLICE = ticks(4e-6)
"""Decay and ZZ do not commute, so a long wait alternates them at least this often..."""
_MAX_SLICES = 256
"""...or this many times."""


def events_of(part: Part, model: Model, *, until: int | None = None) -> list[Event]:
    """The events of a part. Qubits rest in |0>, where nothing happens, until their first gate.

    With ``until`` the part is a stretch from the middle of a circuit: all its qubits start in any
    state, and go on to that time.
    """
    awake = () if until is None else part.qubits
    instants = list(_instants(part.timed))
    if until is not None:
        instants += [Instant(until, until, until, Event("wait", (qubit,), 0)) for qubit in awake]
    if part.zz:
        instants += list(_slices(instants, awake))
    instants.sort(key=itemgetter(0))
    couplings = coupling_events(instants, part.zz, model, awake) if part.zz else {}

    # How far each qubit's decay, and its phase outside two-qubit pulses, have been accounted for.
    decayed = dict.fromkeys(awake, 0)
    free = dict(decayed)
    events: list[Event] = []
    for place, (time, start, stop, event) in enumerate(instants):
        events += couplings.get(place, ())
        kind = event.kind
        if kind != "phase":
            ahead = time + event.value if kind == "wait" else time
            if kind != "pulse":
                start = stop = time
            for qubit in event.qubits:
                if ahead > decayed.get(qubit, ahead):
                    seconds = (ahead - decayed[qubit]) * TICK, (start - free[qubit]) * TICK
                    events.append(Event("idle", (qubit,), seconds))
                decayed[qubit], free[qubit] = ahead, stop
        if kind != "wait":
            events.append(event)
    return events + couplings.get(len(instants), [])


def pulse_of(step: Step) -> Pulse:
    """What a two-qubit step plays: its own pulse, or the vendor's instruction of its name."""
    operation = step.instruction.operation
    if isinstance(operation, PulseGate):
        return operation.pulse
    return Pulse(step.name, step.duration * TICK, instruction=step.name)


def _instants(timed: Iterable[tuple[int, Step]]) -> Iterator[Instant]:
    """The steps' own events, in order for each qubit. An ``rz`` joins the pulse that follows."""
    phases: dict[int, tuple[int, float]] = {}

    def close(qubit: int) -> Instant:
        time, angle = phases.pop(qubit)
        return Instant(time, time, time, Event("phase", (qubit,), angle))

    for start, step in timed:
        name, qubits, duration, instruction, _ = step
        middle, stop = start + duration // 2, start + duration
        if name == "rz":
            if not math.isfinite(angle := float(instruction.params[0])):
                raise InputError(f"rz on qubit {qubits[0]} needs a finite angle, got {angle}")
            phases[qubits[0]] = start, angle + phases.get(qubits[0], (0, 0.0))[1]
        elif name in ("sx", "x", "rx"):
            gate: Any = name
            if name == "rx":
                gate = instruction.operation.law, float(instruction.params[0])
            gates = [phases.pop(qubits[0])[1], gate] if qubits[0] in phases else [gate]
            yield Instant(middle, start, stop, Event("gates", qubits, gates))
        elif name not in ("delay", "id"):
            yield from [close(qubit) for qubit in qubits if qubit in phases]
            if name == "measure":
                yield Instant(start, start, start, Event(name, qubits, instruction.clbits[0]))
            elif name == "reset":
                yield Instant(stop, stop, stop, Event(name, qubits))
            else:
                yield Instant(middle, start, stop, Event("pulse", qubits, pulse_of(step)))
    yield from [close(qubit) for qubit in list(phases)]


def _slices(instants: Sequence[Instant], awake: Iterable[int]) -> Iterator[Instant]:
    """Stops inside long waits, on a grid that neighbours share. Each decays half a slice ahead."""
    free = dict.fromkeys(awake, 0)
    waits = []
    for _, start, stop, event in instants:
        for qubit in event.qubits if event.kind != "phase" else ():
            if start - free.get(qubit, start) > _SLICE:
                waits.append((qubit, free[qubit], start))
            free[qubit] = stop
    # A qubit that is done, and not read, still decays and so stops shifting its neighbours.
    read = {event.qubits[0] for *_, event in instants if event.kind == "measure"}
    end = max(free.values(), default=0)
    waits += [
        (q, start, end) for q, start in free.items() if q not in read and end - start > _SLICE
    ]
    for qubit, start, stop in waits:
        step = _SLICE * -(-(stop - start) // (_SLICE * _MAX_SLICES))
        stops = [start, *range((start // step + 1) * step, stop, step), stop]
        for time, following in pairwise(stops):
            yield Instant(time, time, time, Event("wait", (qubit,), (following - time) // 2))
