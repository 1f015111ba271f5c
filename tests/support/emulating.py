"""What Qibolab's emulator knows and no executor shows: exact states, leakage and unitaries."""

import numpy as np
from qiskit import QuantumCircuit

from effgates.pulses import PulseGate
from effgates.timed import timeline
from effgates_hardware.qibolab.emulator.calibration import _eigenstates
from effgates_hardware.qibolab.sequences import translate


def state(executor, circuit):
    """The density matrix of the two bare transmons when ``circuit`` is read."""
    sequence, _ = translate(timeline(circuit, executor.device), executor._natives)
    platform = executor.platform
    emulator = platform.instruments["emulator"]
    return emulator._evolve((0, sequence), platform.parameters.configs, {})[0]


def populations(executor, circuit):
    """The chance of each pair of levels, by (qubit 0, qubit 1)."""
    return np.diag(state(executor, circuit)).real.reshape(3, 3)


def probabilities(executor, circuit):
    """Of reading 00, 01, 10 and 11 from qubits (0, 1), in Qiskit's order. Level 2 reads as 1."""
    reading = np.array([[1, 0, 0], [0, 1, 1]])
    return (reading @ populations(executor, circuit) @ reading.T).T.ravel()


def true_leakage(executor, pulse):
    """What one pulse takes out of the chip's four lowest qubit states, on average over them."""
    total, qubits = 0.0, _eigenstates(executor.platform)[1]
    for flips in ([], [0], [1], [0, 1]):
        circuit = QuantumCircuit(2, 2)
        for qubit in flips:
            circuit.x(qubit)
        circuit.append(PulseGate(pulse), [0, 1])
        circuit.measure([0, 1], [0, 1])
        total += 1 - np.trace(qubits.conj().T @ state(executor, circuit) @ qubits).real
    return total / 4
