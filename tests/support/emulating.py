"""What Qibolab's emulator knows and no executor shows: exact states, leakage and unitaries."""

import numpy as np
from qiskit import QuantumCircuit

from effgates.pulses import PulseGate
from effgates.timed import timeline
from effgates_hardware.qibolab.sequences import translate


def populations(executor, circuit):
    """The chance of each pair of levels, by (qubit 0, qubit 1), when ``circuit`` is read."""
    sequence, _ = translate(timeline(circuit, executor.device), executor._natives)
    platform = executor.platform
    states = platform.instruments["emulator"]._evolve(
        (0, sequence), platform.parameters.configs, {}
    )
    return np.diag(states[0]).real.reshape(3, 3)


def probabilities(executor, circuit):
    """Of reading 00, 01, 10 and 11 from qubits (0, 1), in Qiskit's order. Level 2 reads as 1."""
    reading = np.array([[1, 0, 0], [0, 1, 1]])
    return (reading @ populations(executor, circuit) @ reading.T).T.ravel()


def true_leakage(executor, pulse):
    """What one pulse leaves in level 2, on average over the four basis states."""
    total = 0.0
    for flips in ([], [0], [1], [0, 1]):
        circuit = QuantumCircuit(2, 2)
        for qubit in flips:
            circuit.x(qubit)
        circuit.append(PulseGate(pulse), [0, 1])
        circuit.measure([0, 1], [0, 1])
        total += 1 - populations(executor, circuit)[:2, :2].sum()
    return total / 4
