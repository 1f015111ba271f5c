"""A circuit as its runs of single-qubit gates and the steps between them.

Most instructions are ``rz``, ``sx`` and ``x``. They are kept as bare angles, and the pulses of a
run are scheduled as one step.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import XGate

from effgates.device import Device
from effgates.errors import InputError
from effgates.scheduling import Step, start_times, steps_of, ticks

PULSES = "pulses"
"""The name of the step that stands for a run's pulses."""

JUMPS = ("break_loop", "continue_loop")

_ABOUT_X = {"sx": 0.5j * math.pi, "x": 1j * math.pi}
_STAND_IN = CircuitInstruction(XGate())


class Reading(NamedTuple):
    steps: list[Step]
    starts: list[int]
    """As late as possible."""
    total: int
    angles: dict[int, list[complex]]
    """Each qubit's rotations in order: real ones about Z, and imaginary ones about X."""
    marks: list[dict[int, int]]
    """For each step, how many rotations precede it on each qubit that waits for it."""


def read(circuit: QuantumCircuit, device: Device, qubits: Sequence[int]) -> Reading:
    """Schedule a circuit whose qubit ``i`` is the device's ``qubits[i]``."""
    place = dict(zip(circuit.qubits, qubits, strict=True))
    angles: dict[int, list[complex]] = {qubit: [] for qubit in qubits}
    pulses: dict[int, int] = defaultdict(int)
    others = circuit.copy_empty_like()
    before: list[tuple[list[tuple[int, int]], dict[int, int]]] = []
    for instruction in circuit._data:
        name = instruction.name
        if name == "rz" and type(angle := instruction.params[0]) is float:
            angles[place[instruction.qubits[0]]].append(angle)
        elif name in _ABOUT_X:
            qubit = place[instruction.qubits[0]]
            angles[qubit].append(_ABOUT_X[name])
            pulses[qubit] += 1
        else:
            on = [place[bit] for bit in instruction.qubits]
            if name in JUMPS or instruction.is_control_flow():
                on = list(qubits)
            elif name in ("rz", "rx") and (angle := number(instruction.params[0])) is not None:
                angles[on[0]].append(angle * 1j if name == "rx" else angle)
                if name == "rz":
                    continue
            runs = [(qubit, pulses.pop(qubit)) for qubit in on if qubit in pulses]
            before.append((runs, {qubit: len(angles[qubit]) for qubit in on}))
            others._append(instruction)

    widths = {qubit: ticks(device.qubits[qubit].sx_duration) for qubit in qubits}
    before.append((list(pulses.items()), {}))
    steps, marks = [], []
    for step, (runs, mark) in zip([*steps_of(others, device, qubits), None], before, strict=True):
        for qubit, count in runs:
            steps.append(Step(PULSES, (qubit,), count * widths[qubit], _STAND_IN))
            marks.append(mark)
        if step is not None:
            steps.append(step)
            marks.append(mark)
    return Reading(steps, *start_times(steps), angles, marks)


def with_boxes_opened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Barriers take the place of each box, so that boxes still play side by side.

    One with annotations or variables of its own stays, and every qubit waits for it.
    """
    if not circuit.has_control_flow_op():
        return circuit
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if not step.is_control_flow():
            result._append(step)
            continue
        operation, bodies = step.operation, list(map(with_boxes_opened, step.operation.blocks))
        plain = step.name == "box" and not (operation.annotations or bodies[0].num_declared_vars)
        if plain and step.qubits:
            result.barrier(step.qubits)
            result.compose(bodies[0], step.qubits, step.clbits, inplace=True, inline_captures=True)
            result.barrier(step.qubits)
        else:
            result._append(step.replace(operation=operation.replace_blocks(bodies)))
    return result


def number(value: object) -> float | None:
    """An angle's value, or ``None`` while it has an unbound parameter."""
    if isinstance(value, ParameterExpression) and value.parameters:
        return None
    if not math.isfinite(angle := float(value)):  # type: ignore[arg-type]
        raise InputError(f"a gate needs a finite angle, got {angle}")
    return angle
