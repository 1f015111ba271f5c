"""A scheduled circuit as a list of instantaneous events.

Each gate acts at the middle of its time slot. Between such instants qubits decay and coupled qubits
gather ZZ phase. This is the midpoint rule, of second order in the slot's length. It has the echo of
an ECR gate, whose X stands at its middle, and the lack of one in a raw pulse.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from operator import itemgetter
from typing import Any

from effgates.errors import InputError
from effgates.pulses import Pulse, PulseGate
from effgates.scheduling import TICK, Step, ticks
from effgates_sim.events import Clock, Event
from effgates_sim.model import Model
from effgates_sim.parts import Part

_FINE_QUBITS = 3
"""In wider parts two back-to-back single-qubit pulses share an instant, which halves the work."""

_SLICE = ticks(4e-6)
"""Decay and ZZ do not commute, so a long wait alternates them at least this often..."""
_MAX_SLICES = 256
"""...or this many times."""


@dataclass(slots=True)
class _Run:
    """Single-qubit gates that share an instant."""

    start: int
    stop: int
    pulses: int = 0
    gates: list[Any] = field(default_factory=list)


_Instant = tuple[int, int, Event]
"""An event after its time and half its length."""


def events_of(part: Part, model: Model, *, until: int | None = None) -> list[Event]:
    """The events of a part. Qubits rest in |0>, where nothing happens, until their first gate.

    With ``until`` the part is a stretch from the middle of a circuit: all its qubits start in any
    state, and go on to that time.
    """
    zz, awake = part.zz, () if until is None else part.qubits
    instants = list(_instants(part.timed, 1 if len(part.qubits) <= _FINE_QUBITS else 2))
    if until is not None:
        instants += [(until, 0, Event("wait", (qubit,), 0)) for qubit in awake]
    if zz:
        instants += list(_slices(instants, awake))
    clock, turn = Clock(zz, awake), cache(model.target_turn)
    for time, half, event in sorted(instants, key=itemgetter(0)):
        arc: list[Event] = []
        if event.kind == "pulse" and (spectators := clock.spectators(event.qubits)):
            arc += _arc(event.qubits[1], spectators, turn(event.qubits, event.value), half)
            clock.events += arc  # Next to the other ZZ of these couplings, with which it fuses.
        if event.kind != "phase":
            clock.reach(event.qubits, time, half, event.value if event.kind == "wait" else 0)
        if event.kind != "wait":
            clock.events += [event, *arc]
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
        elif name in ("sx", "x", "rx"):
            last = runs.get(qubits[0])
            if last and last.pulses and (last.stop != start or last.pulses == run_pulses):
                yield close(qubits[0])
            run = runs.get(qubits[0]) or runs.setdefault(qubits[0], _Run(start, start))
            if not run.pulses:
                run.start = start
            run.stop, run.pulses = start + duration, run.pulses + 1
            operation = instruction.operation if name == "rx" else None
            run.gates.append((operation.law, float(operation.params[0])) if operation else name)
        elif name not in ("delay", "id"):
            yield from [close(qubit) for qubit in qubits if qubit in runs]
            if name == "measure":
                yield start, 0, Event(name, qubits, instruction.clbits[0])
            elif name == "reset":
                yield start + duration, 0, Event(name, qubits)
            else:
                yield start + duration // 2, duration // 2, Event("pulse", qubits, pulse_of(step))
    yield from [close(qubit) for qubit in list(runs)]


def _slices(instants: Sequence[_Instant], awake: Iterable[int]) -> Iterator[_Instant]:
    """Stops inside long waits, on a grid that neighbours share. Each decays half a slice ahead."""
    free = dict.fromkeys(awake, 0)
    waits = []
    for time, half, event in instants:
        for qubit in event.qubits if event.kind != "phase" else ():
            waits.append((qubit, free.get(qubit, time), time - half))
            free[qubit] = time + half
    # A qubit that is done, and not read, still decays and so stops shifting its neighbours.
    read = {event.qubits[0] for _, _, event in instants if event.kind == "measure"}
    waits += [(q, start, max(free.values())) for q, start in free.items() if q not in read]
    for qubit, start, stop in waits:
        if stop - start > _SLICE:
            step = _SLICE * -(-(stop - start) // (_SLICE * _MAX_SLICES))
            stops = [start, *range((start // step + 1) * step, stop, step), stop]
            for time, following in pairwise(stops):
                yield time, 0, Event("wait", (qubit,), (following - time) // 2)


def _arc(target: int, spectators: Mapping[int, float], turn: float, half: int) -> Iterator[Event]:
    """The ZZ that the midpoint rule misses on either side of a pulse that turns its target.

    The target's Z sweeps an arc, whose mean is tan(turn/2) / (turn/2) times that of its two ends.
    """
    excess = math.tan(turn / 2) / (turn / 2) - 1 if turn else 0.0
    for other, rate in spectators.items():
        angle = excess * rate * half * TICK
        yield Event("zz", (min(target, other), max(target, other)), angle)
        yield Event("phase", (other,), angle / 2)
