"""From corrected stops back to a circuit, with every wait as a delay."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit, Qubit
from qiskit.circuit.library import RXGate, RZGate, SXGate, XGate

from effgates.compensation._phases import DELAY, MOST_INSTRUCTIONS, RX, RZ, SX, list_instructions
from effgates.compensation.records import MEASURE, Records
from effgates.compensation.timeline import Timeline
from effgates.device import Device
from effgates.pulses import RxPulse
from effgates.scheduling import TICK, Step

_FLOW = ("break_loop", "continue_loop")


def write(
    result: QuantumCircuit,
    bits: Mapping[int, Qubit],
    timeline: Timeline,
    corrections: Records,
    device: Device,
    widen: Callable[[Step, Sequence[int]], CircuitInstruction],
) -> None:
    """Append a timeline to ``result``. ``widen`` gives control flow on all the awake qubits."""
    stops = timeline.stops
    # The phase of a qubit that has just been read is no longer defined.
    corrections["phases"][1:, 0][timeline.motions["kind"][stops["motion"][:-1]] == MEASURE] = 0.0
    room = min(MOST_INSTRUCTIONS * len(stops), 3 * stops["pulses"].sum() + 2 * len(stops))
    listed = np.zeros(room, int), np.zeros(room), np.zeros(len(stops) + 1, int)
    list_instructions(stops, timeline.qubits, corrections, *listed)
    if device.timing:
        waits = listed[0] == DELAY
        listed[1][waits] = np.round(listed[1][waits] * TICK / device.timing.dt)
    codes, values, bounds = (array.tolist() for array in listed)
    first = dict(zip(timeline.used, timeline.qubits["first"].tolist(), strict=True))
    append, standard, rz = result._append, CircuitInstruction.from_standard, RZGate._standard_gate

    @cache
    def fixed(qubit: int, code: int, value: float) -> CircuitInstruction:
        if code == DELAY:
            operation = Delay(int(value), "dt") if device.timing else Delay(value * TICK, "s")
        elif code == RX:
            law = device.qubits[qubit].rx_law
            operation = RxPulse(value, law) if law else RXGate(value)
        else:
            operation = SXGate() if code == SX else XGate()
        return CircuitInstruction(operation, (bits[qubit],))

    resting: dict[int, float] = defaultdict(float)
    branched = 0.0
    for step, start, here in timeline.entries:
        for qubit, number in here:
            index, wire = first[qubit] + number, (bits[qubit],)
            for item in range(bounds[index], bounds[index + 1]):
                if (code := codes[item]) == RZ:
                    append(standard(rz, wire, (values[item],)))
                elif value := values[item]:
                    append(fixed(qubit, code, value if code >= RX else 0.0))
        if step is None:
            continue
        if step.branches or step.name in _FLOW:
            append(widen(step, [qubit for qubit, _ in here]))
            branched = start + step.duration
            continue
        if len(here) < len(step.qubits) and step.name != "rz":
            for qubit in sorted(set(step.qubits) - {qubit for qubit, _ in here}):
                wait = start - max(resting[qubit], branched)
                wait = round(wait * TICK / device.timing.dt) if device.timing else wait
                if wait > 0 and (qubit in first or step.name != "barrier"):
                    append(fixed(qubit, DELAY, wait))
                resting[qubit] = start + step.duration
        append(step.instruction)
