"""Small simulated chains of transmons, and circuits for them."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.synthesis import synth_qft_line
from qiskit.transpiler import CouplingMap
from scipy.stats import binom

from effgates.pulses import PulseGate
from effgates_sim.physics import Chip, Coupling, Transmon

T1, T2, ZZ = 100e-6, 80e-6, 60e3
READOUT = (0.01, 0.03)


def chain(width, *, ring=False, **options):
    """Even qubits control their neighbours. All pairs are alike, so one calibration serves."""
    options = {"t1": T1, "t2": T2, "sx_error": 1e-3, "readout_errors": READOUT, **options}
    transmons = [Transmon(4.9e9 if q % 2 else 5.0e9, **options) for q in range(width)]
    edges = [(q, (q + 1) % width) for q in range(width if ring else width - 1)]
    pairs = [edge[::-1] if edge[0] % 2 else edge for edge in edges]
    return Chip(transmons, [Coupling(pair, static_zz=ZZ) for pair in pairs])


def random_circuit(executor, layers, seed, *, pulses=True):
    """Gates, pulses and waits of uneven lengths on every pair, with every qubit measured."""
    rng = np.random.default_rng(seed)
    device = executor.device
    circuit = QuantumCircuit(device.num_qubits, device.num_qubits)
    for _ in range(layers):
        for pair in rng.permutation(device.pairs).tolist():
            for qubit in pair:
                for _ in range(rng.integers(4)):
                    circuit.rz(rng.uniform(-4, 4), qubit)
                    (circuit.sx if rng.random() < 0.8 else circuit.x)(qubit)
                if rng.random() < 0.2:
                    circuit.delay(int(rng.integers(12000)), qubit)
            if pulses and rng.random() < 0.5:
                circuit.append(PulseGate(executor.pulses(tuple(pair))[0]), pair)
            else:
                circuit.ecr(*pair)
    circuit.sx(circuit.qubits)
    circuit.measure(circuit.qubits, rng.permutation(device.num_qubits).tolist())
    return circuit


def probabilities(executor, circuit):
    """Indexed by the bit string as a number."""
    distribution, width = executor.distribution(circuit), circuit.num_clbits
    return np.array([distribution.probability(f"{k:0{width}b}") for k in range(2**width)])


def assert_drawn_from(counts, expected):
    """Every outcome is in its binomial interval. A right sampler fails once in 1e5 calls."""
    shots, observed = sum(counts.values()), np.zeros(len(expected))
    for bits, number in counts.items():
        observed[int(bits, 2)] = number
    expected = np.clip(expected, 0, 1)
    low, high = binom.interval(1 - 1e-5 / len(expected), shots, expected)
    assert np.all((low <= observed) & (observed <= high)), (observed / shots, expected)


def on_line(circuit, device, line):
    """Qiskit's compilation of a nearest-neighbour circuit onto ``line``, measured."""
    edges = [(i, i + 1) for i in range(len(line) - 1)]
    directed = [(a, b) if (line[a], line[b]) in device else (b, a) for a, b in edges]
    compiled = transpile(
        circuit,
        coupling_map=CouplingMap(directed),
        basis_gates=["rz", "sx", "x", "ecr"],
        initial_layout=list(range(len(line))),
        seed_transpiler=1,
    )
    placed = QuantumCircuit(device.num_qubits, len(line)).compose(compiled, line)
    placed.barrier(line)
    placed.measure(line, range(len(line)))
    return placed


def ising(width, steps):
    """Second-order Trotter steps of pi/15 at the critical field."""
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rx(np.pi / 15, range(width))
        for qubit in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(-2 * np.pi / 15, qubit, qubit + 1)
        circuit.rx(np.pi / 15, range(width))
    return circuit


def inverse_qft(bits):
    """A circuit whose ideal outcome is ``bits``."""
    width = len(bits)
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.h(qubit)
        circuit.p(2 * np.pi * ((int(bits, 2) << qubit) % 2**width) / 2**width, qubit)
    return circuit.compose(synth_qft_line(width).inverse())
