"""Circuits with one right answer, and how much of what ZZ costs them compensation wins back."""

import math
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

import effgates as eg
from effgates.benchmarks.layouts import best_chain, pairs_among
from effgates.benchmarks.workloads.qaoa import qaoa_circuit
from effgates.benchmarks.workloads.qft import one_hot_qft
from effgates.compensation import compensate
from effgates.decoupling import decouple


def there_and_back(circuit, rng):
    """The circuit and its inverse, from a random bit string, and the bits that it must give."""
    width = circuit.num_qubits
    bits = rng.integers(2, size=width)
    whole = QuantumCircuit(width)
    for qubit in np.flatnonzero(bits):
        whole.x(qubit)
    whole.compose(circuit, inplace=True)
    whole.barrier()
    whole.compose(circuit.inverse(), inplace=True)
    return whole.measure_all(inplace=False), "".join(map(str, bits[::-1]))


def bricks(width, rng, layers=4, swaps=True):
    """A third each of swaps, random controlled rotations and Haar-random blocks."""
    circuit = QuantumCircuit(width)
    for layer in range(layers):
        for qubit in range(width):
            circuit.unitary(random_unitary(2, seed=rng), qubit)
        for left in range(layer % 2, width - 1, 2):
            if (kind := rng.integers(0 if swaps else 1, 3)) == 0:
                circuit.swap(left, left + 1)
            elif kind == 1:
                circuit.rzz(rng.uniform(0, math.pi / 2), left, left + 1)
            else:
                circuit.unitary(random_unitary(4, seed=rng), [left, left + 1])
    return circuit


def brickwork(width, seed):
    rng = np.random.default_rng(seed)
    return there_and_back(bricks(width, rng), rng)


def qaoa(width, seed):
    rng = np.random.default_rng(seed)
    circuit = qaoa_circuit(width, *rng.uniform(0.2, 0.7, 2))
    return there_and_back(circuit.remove_final_measurements(inplace=False), rng)


def qft(width, seed):
    bits = "".join(map(str, np.random.default_rng(seed).integers(2, size=width)))
    return one_hot_qft(bits), bits


WORKLOADS = {"brickwork": brickwork, "qaoa": qaoa, "qft": qft}


def measured_line(backend, width, seed, line=None):
    """An executor, its best line, and that line's pulses and crosstalk as found from counts."""
    executor = eg.get_executor("sim", backend=backend, seed=seed)
    line = list(line or best_chain(executor.device, width))
    pairs = pairs_among(executor.device, line)
    device = eg.characterize(executor, pairs, shots=1024, crosstalk=True, seed=seed)
    return executor, only_on(device, line), line


def log_successes(executor, device, line, circuit, answer):
    """Plain, decoupled and compensated; and plain with no ZZ in the simulator."""
    plain = eg.compile(circuit, device, seed=1, initial_layout=line)
    quiet = executor.with_options(noise=[name for name in executor.noise_sources if name != "zz"])
    runs = [
        (executor, plain),
        (executor, decouple(plain, device)),
        (executor, compensate(plain, device)),
        (quiet, plain),
    ]
    return np.log([where.distribution(ready).probability(answer) for where, ready in runs])


def only_on(device, line):
    """The device without the pairs that leave ``line``, so that no route does."""
    inside = set(line).issuperset
    return replace(
        device,
        gate_sets={pair: device[pair] for pair in device if inside(pair)},
        crosstalk=[shift for shift in device.crosstalk if inside(shift.qubits)],
        rotary={pair: angle for pair, angle in device.rotary.items() if inside(pair)},
        gate_records=(),
    )
