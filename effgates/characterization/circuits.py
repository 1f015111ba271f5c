"""From the probes of a batch to device-wide circuits, and from their counts back to each pair."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import RZGate, SXGate

from effgates.characterization.paulis import Floats
from effgates.characterization.probes import Probes
from effgates.characterization.tasks import Task
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Counts

_RZ, _SX = RZGate(0.0)._standard_gate, SXGate()._standard_gate


def build_circuits(
    device: Device, tasks: Sequence[Task], probes: Sequence[Probes], names: Mapping[int, str]
) -> list[QuantumCircuit]:
    """The circuits with the given indices and names. Task k is read into bits 2k and 2k + 1."""
    measured = [qubit for task in tasks for qubit in task.pair]
    operations = [task.operation(device) for task in tasks]
    circuits = []
    for index, name in names.items():
        circuit = QuantumCircuit(device.num_qubits, len(measured), name=name)
        qubits = circuit.qubits
        for task, operation, own in zip(tasks, operations, probes, strict=True):
            pair = [qubits[qubit] for qubit in task.pair]
            first, repeated, last = (_layer(angles, pair) for angles in own.angles[index].tolist())
            pulse = [CircuitInstruction(operation, pair)]
            cycle = repeated + pulse if own.interleaved[index] else pulse
            for item in first + pulse + cycle * int(own.repetitions[index] - 1) + last:
                circuit._append(item)
        circuit.measure(measured, range(len(measured)))
        circuits.append(circuit)
    return circuits


def _layer(angles: list[list[float]], pair: list[Qubit]) -> list[CircuitInstruction]:
    items = []
    for qubit, own in zip(pair, angles, strict=True):
        sx = CircuitInstruction.from_standard(_SX, [qubit], [])
        first, middle, last = (CircuitInstruction.from_standard(_RZ, [qubit], [a]) for a in own)
        items += [first, sx, middle, sx, last]
    return items


def checked_counts(name: str, counts: object, width: int) -> Counts:
    """``counts`` as plain integers by bit string, or an error that names the circuit."""
    if counts is None:
        raise InputError(f"the counts of circuit {name} are missing")
    if not isinstance(counts, Mapping):
        raise InputError(f"circuit {name}: expected counts by bit string, got {counts!r:.60}")
    checked: Counts = {}
    for key, count in counts.items():
        bits = key.replace(" ", "") if isinstance(key, str) else ""
        if len(bits) != width or bits.strip("01"):
            raise InputError(
                f"circuit {name} measures {width} bits, but has counts for {key!r:.60}"
            )
        whole = isinstance(count, Integral) or (isinstance(count, float) and count.is_integer())
        if not whole or isinstance(count, bool) or not 0 <= count <= 10**15:
            raise InputError(f"circuit {name}: a count must be a whole number, got {count!r:.60}")
        checked[bits] = checked.get(bits, 0) + int(count)
    if not any(checked.values()):
        raise InputError(f"the counts of circuit {name} are empty")
    return checked


def tally(counts: Counts) -> Floats:
    """Each task's counts of control + 2 x target: shape (tasks, 4)."""
    text = np.frombuffer("".join(counts).encode(), dtype=np.uint8).reshape(len(counts), -1)
    bits = text[:, ::-1] - ord("0")
    outcomes = bits[:, 0::2] + 2 * bits[:, 1::2]
    weights = np.fromiter(counts.values(), dtype=float)
    return np.stack([weights @ (outcomes == outcome) for outcome in range(4)], axis=1)
