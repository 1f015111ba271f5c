"""How good each pair is, as one gate whose error Qiskit's layout passes can weigh."""

import math
import statistics
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.transpiler import InstructionProperties, Target

from effgates.device import Device, Pair
from effgates.device.target import duration_and_error, single_qubit_target, working_gates
from effgates.gates import GateFamily
from effgates.synthesis import GateSet

WORTHWHILE = 0.9
"""A duration must fall to this fraction of another before it counts for more than error."""

_DELAY_PENALTY = 0.3
"""The error charged for twice the least duration: well above that of any working gate."""


class _Quality(NamedTuple):
    duration: float
    error: float


def layout_targets(device: Device) -> tuple[Target, Target | None, Target | None]:
    """Targets with the pairs ranked by error, ranked by duration, and only the quick ones.

    The last two are ``None`` unless some pairs are clearly quicker than others.

    Where a gate's error is unknown its duration stands in, at the device's typical error a second.
    """
    sets = {id(gates): gates for gates in device.gate_sets.values() if gates.usable}
    figures = [duration_and_error(gate) for gates in sets.values() for gate in working_gates(gates)]
    rates = [error / duration for duration, error in figures if error and duration]
    longest = max((duration for duration, _ in figures), default=0.0)
    rate = statistics.median(rates) if rates else 0.01 / (longest or 1.0)
    qualities = {key: _quality(gates, rate) for key, gates in sets.items()}
    by_error = _target(device, {key: quality.error for key, quality in qualities.items()})

    durations = [quality.duration for quality in qualities.values()]
    if not (
        minimizes_duration(device)
        and durations
        and 0 < min(durations) < WORTHWHILE * max(durations)
    ):
        return by_error, None, None
    least = min(durations)
    penalties = {
        key: error + _DELAY_PENALTY * math.log2(duration / least)
        for key, (duration, error) in qualities.items()
    }
    quick = {key: penalties[key] for key in sets if WORTHWHILE * qualities[key].duration <= least}
    return by_error, _target(device, penalties), _target(device, quick)


def minimizes_duration(device: Device) -> bool:
    return all(gates.cost == "duration" for gates in device.gate_sets.values() if gates.usable)


def estimated_error(circuit: QuantumCircuit, device: Device) -> float:
    """The sum of the known errors of two-qubit gates and readout, outside control flow."""
    place = {bit: index for index, bit in enumerate(circuit.qubits)}
    total = 0.0
    for step in circuit.data:
        if step.name == "measure":
            total += sum(device.qubits[place[step.qubits[0]]].readout_errors or ()) / 2
        elif len(step.qubits) == 2:
            gates = device.gate_sets.get((place[step.qubits[0]], place[step.qubits[1]]))
            if gates is not None and step.name in gates.names:
                total += (duration_and_error(gates[step.name])[1] or 0.0) + gates.local_error
    return total


def _quality(gates: GateSet, rate: float) -> _Quality:
    """The mean over two common blocks, a CX and a small rotation, each from its cheapest gate."""
    for_cx, for_rotation = [], []
    for gate in working_gates(gates):
        duration, error = duration_and_error(gate)
        duration += gates.local_duration
        # A thousandth of the duration's figure breaks ties between equal errors.
        error = rate * duration if error is None else error + rate * duration / 1000
        family = isinstance(gate, GateFamily)
        point = gate.angle_range if isinstance(gate, GateFamily) else [abs(gate.coordinates).sum()]
        each = np.array([duration, error + gates.local_error])
        for_cx.append(each * max(1.0, math.pi / 2 / max(map(abs, point))))
        for_rotation.append(each * (1 if family else 2))
    column = _Quality._fields.index(gates.cost)
    cx, rotation = (min(rows, key=lambda row: row[column]) for rows in (for_cx, for_rotation))
    return _Quality(*((cx + rotation) / 2).tolist())


def _target(device: Device, penalties: dict[int, float]) -> Target:
    """Each working pair both ways, with the penalty of its better gate set, found by identity."""
    errors: dict[Pair, float] = {}
    for pair, gates in device.gate_sets.items():
        if id(gates) in penalties:
            error = -math.expm1(-penalties[id(gates)])
            errors[pair] = errors[pair[::-1]] = min(error, errors.get(pair, 0.99))
    target = single_qubit_target(device)
    if errors:
        properties = {pair: InstructionProperties(error=error) for pair, error in errors.items()}
        target.add_instruction(CXGate(), properties)
    return target
