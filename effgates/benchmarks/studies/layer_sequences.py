"""The circuits of layer fidelity: a layer of disjoint gates, repeated between random Cliffords."""

from functools import cache, reduce
from itertools import pairwise, product
from math import pi

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer

from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Counts
from effgates.gates import NativeGate
from effgates.scheduling import circuit_duration

Layer = list[tuple[int, ...]]
"""Disjoint pairs, and each qubit of the chain that is in none of them."""

_VENDORS_GATES = ("ecr", "cz", "cx")


def layers_of(device: Device, chain: tuple[int, ...]) -> list[Layer]:
    """The even and the odd gates of a chain, in the device's directions. A pair has one layer."""
    pairs = [pair if pair in device.usable_pairs else pair[::-1] for pair in pairwise(chain)]
    return [
        [*gates, *((qubit,) for qubit in chain if not any(qubit in pair for pair in gates))]
        for gates in (pairs[::2], pairs[1::2])
        if gates
    ]


def sequence(
    device: Device, layer: Layer, depth: int, end: int, rng: np.random.Generator
) -> QuantumCircuit:
    """``depth`` layers and their inverse, which leaves each set of qubits in the state ``end``."""
    qubits = [qubit for group in layer for qubit in group]
    circuit = QuantumCircuit(device.num_qubits, len(qubits), name=f"layers_{depth}")
    gates = {group: _gate(device, group) for group in layer if len(group) == 2}
    totals = {group: np.eye(2 ** len(group)) for group in layer}
    cliffords = _cliffords()
    for picks in rng.integers(len(cliffords), size=(depth, len(qubits))).tolist():
        chosen = {qubit: cliffords[pick] for qubit, pick in zip(qubits, picks, strict=True)}
        for qubit, (operations, _) in chosen.items():
            for operation in operations:
                circuit._append(operation.replace(qubits=[circuit.qubits[qubit]]))
        circuit.barrier(qubits)
        for group in layer:
            step = reduce(np.kron, [chosen[qubit][1] for qubit in reversed(group)])
            if group in gates:
                circuit.append(gates[group].instruction, group, copy=False)
                step = gates[group].unitary @ step
            totals[group] = step @ totals[group]
        circuit.barrier(qubits)
    for group, total in totals.items():
        inverse = total.conj().T[np.arange(len(total)) ^ end % len(total)]
        synthesize = _decomposer(gates[group].name if group in gates else None)
        circuit.compose(synthesize(inverse), group, inplace=True)
    circuit.barrier(qubits)
    circuit.measure(qubits, range(len(qubits)))
    return circuit


def layer_duration(device: Device, layer: Layer) -> float:
    """Seconds in a layer with its single-qubit gates."""
    circuit = QuantumCircuit(device.num_qubits)
    circuit.sx([qubit for group in layer for qubit in group])
    circuit.barrier()
    for group in layer:
        if len(group) == 2:
            circuit.append(_gate(device, group).instruction, group)
    return circuit_duration(circuit, device)


def polarizations(counts: Counts, layer: Layer, end: int) -> list[float]:
    """For each set of qubits, 1 if it was always read as ``end`` and 0 if at random."""
    bits = np.array([[int(bit) for bit in reversed(key.replace(" ", ""))] for key in counts])
    shares = np.array(list(counts.values())) / sum(counts.values())
    values = []
    for own in np.split(bits, np.cumsum([len(group) for group in layer])[:-1], axis=1):
        levels = 2 ** own.shape[1]
        right = shares @ (own @ 2 ** np.arange(own.shape[1]) == end % levels)
        values.append(float(levels * right - 1) / (levels - 1))
    return values


def _gate(device: Device, pair: tuple[int, ...]) -> NativeGate:
    gates = device[pair[0], pair[1]]
    for name in _VENDORS_GATES:
        if name in gates and isinstance(gate := gates[name], NativeGate):
            return gate
    raise InputError(f"pair {pair} of {device.name} has none of {', '.join(_VENDORS_GATES)}")


@cache
def _decomposer(name: str | None) -> OneQubitEulerDecomposer | TwoQubitBasisDecomposer:
    if name is None:
        return OneQubitEulerDecomposer("ZSXX")
    return TwoQubitBasisDecomposer(get_standard_gate_name_mapping()[name], euler_basis="ZSXX")


@cache
def _cliffords() -> list[tuple[list[CircuitInstruction], np.ndarray]]:
    """The 24 single-qubit Cliffords, each with at most one pulse, and their matrices."""
    forms = [(0, pulse, after) for pulse in ("", "x") for after in range(4)]
    cliffords = []
    for before, pulse, after in [*forms, *product(range(4), ["sx"], range(4))]:
        circuit = QuantumCircuit(1)
        if before:
            circuit.rz(before * pi / 2, 0)
        if pulse:
            getattr(circuit, pulse)(0)
        if after:
            circuit.rz(after * pi / 2, 0)
        cliffords.append((list(circuit.data), Operator(circuit).data))
    return cliffords
