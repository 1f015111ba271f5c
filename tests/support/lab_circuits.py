"""Experiments as a lab writes them, with counts from Qiskit's own matrices."""

from itertools import product

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from tests.support.seeds import shifted

PULSE = Gate("cr", 2, [])
PREPARE = {"0": "", "1": "x", "+": "h", "i": "h s"}
TURN = {"X": "h", "Y": "sdg h", "Z": ""}


def experiment(states, bases, pulses=1):
    """A basis of "-" leaves its qubit unread."""
    read = [qubit for qubit in (0, 1) if bases[qubit] != "-"]
    circuit = QuantumCircuit(2, len(read), name=f"{states}_{bases}_{pulses}")
    for qubit in (0, 1):
        for name in PREPARE[states[qubit]].split():
            getattr(circuit, name)(qubit)
    for _ in range(pulses):
        circuit.append(PULSE, [0, 1])
    for qubit in read:
        for name in TURN[bases[qubit]].split():
            getattr(circuit, name)(qubit)
    circuit.measure(read, range(len(read)))
    return circuit


def words(letters):
    return ["".join(two) for two in product(letters, repeat=2)]


def readout_calibration():
    return [experiment(states, "ZZ", 0) for states in words("01")]


def process_tomography(states=None):
    return [experiment(own, bases) for own in states or words("01+i") for bases in words("XYZ")]


def hamiltonian_tomography():
    """The target's Bloch vector against the number of pulses, for each state of the control."""
    return [experiment(f"{c}0", f"-{axis}", n) for c in "01" for axis in "XYZ" for n in range(1, 9)]


def random_sequences(depths, seed=1):
    rng, circuits = np.random.default_rng(shifted(seed)), []
    for depth in depths:
        circuit = QuantumCircuit(2)
        for layer in range(depth + 1):
            if layer:
                circuit.append(PULSE, [0, 1])
            for qubit in (0, 1):
                circuit.u(np.arccos(rng.uniform(-1, 1)), *rng.uniform(0, 2 * np.pi, 2), qubit)
        circuit.measure_all()
        circuits.append(circuit)
    return circuits


def probabilities(circuit, unitary, readout=(0.0, 0.0), depolarizing=0.0):
    """By the value of a two-qubit circuit's bits. ``readout`` is 1 from 0, and 0 from 1."""
    state, pulses, read = np.eye(4)[0], 0, {}
    for item in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        if item.name == "measure":
            read[qubits[0]] = circuit.find_bit(item.clbits[0]).index
        elif item.name == PULSE.name:
            placed = Operator(np.eye(4)).compose(UnitaryGate(unitary), qubits).data
            state, pulses = placed @ state, pulses + 1
        elif item.name != "barrier":
            factors = [np.eye(2), np.eye(2)]
            factors[1 - qubits[0]] = item.matrix
            state = np.kron(*factors) @ state
    kept, (up, down) = (1 - depolarizing) ** pulses, readout
    confusion = np.array([[1 - up, down], [up, 1 - down]])
    seen = np.kron(confusion, confusion) @ (kept * np.abs(state) ** 2 + (1 - kept) / 4)
    values = [sum((outcome >> q & 1) << bit for q, bit in read.items()) for outcome in range(4)]
    return np.bincount(values, seen, 2**circuit.num_clbits)


def counts_of(circuits, unitary, shots=1024, seed=1, readout=(0.02, 0.05), depolarizing=0.01):
    rng, results = np.random.default_rng(shifted(seed)), []
    for circuit in circuits:
        chances = probabilities(circuit, unitary, readout, depolarizing)
        drawn = rng.multinomial(shots, chances / chances.sum())
        results.append({f"{k:0{circuit.num_clbits}b}": int(n) for k, n in enumerate(drawn) if n})
    return results
