import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, process_fidelity

from effgates.pulses import PulseGate
from effgates_hardware import FakeHeron, IBMExecutor
from effgates_hardware.local import aer_sampler
from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.pair_sampler import sample_pair
from effgates_hardware.local.parts import independent_parts


def test_pairs_are_sampled_as_aer_samples_them(heron):
    circuit = QuantumCircuit(3, 2)
    for step in range(25):
        circuit.rx(0.1 * step, 1)
        circuit.rz(0.3, 2)
        circuit.sx(2)
        circuit.rzz(0.7, 2, 1)
        circuit.delay(300, 1)
        circuit.cz(1, 2)
    circuit.measure([2, 1], [0, 1])
    (part,) = independent_parts(circuit)
    noise, rng = SnapshotNoise(heron.backend, heron.device), np.random.default_rng(1)
    ours, aers = np.zeros((2, 40_000, 2), dtype=bool)
    sample_pair(part, noise, ours, rng)
    aer_sampler.sample_with_aer(circuit, part, noise, aers, rng)
    first, second = (np.bincount(bits @ [1, 2]) / len(bits) for bits in (ours, aers))
    np.testing.assert_allclose(first, second, atol=0.012)
    assert np.ptp(first) > 0.1


def test_noise_is_what_the_snapshot_reports(brisbane):
    qubit, shots = brisbane.device.qubits[13], 20_000
    up, down = qubit.readout_errors
    relaxing, repeated = QuantumCircuit(14, 1), QuantumCircuit(14, 1)
    relaxing.x(13)
    relaxing.delay(qubit.t1, 13, unit="s")
    for _ in range(40):
        repeated.ecr(13, 12)
    for circuit in (relaxing, repeated):
        circuit.measure(13, 0)
    ones = [counts["1"] / shots for counts in brisbane.run([relaxing, repeated], shots=shots)]
    excited = math.exp(-1), (1 - (1 - 4 / 3 * brisbane.device[13, 12]["ecr"].error) ** 40) / 2
    assert ones == pytest.approx([p * (1 - down) + (1 - p) * up for p in excited], abs=0.012)


def test_a_device_wide_batch_of_pairs_runs_with_independent_shots(heron):
    circuit, pairs = QuantumCircuit(156, 156), []
    for pair in heron.device.usable_pairs:
        if "rzz" in heron.device[pair] and not any(set(pair) & set(other) for other in pairs):
            pairs.append(pair)
            circuit.sx(pair[0])
            circuit.append(PulseGate(heron.pulses(pair, [0.5])[0]), pair)
            circuit.measure(pair, pair)
    first, second = heron.run([circuit, circuit], shots=200)
    assert len(pairs) > 60
    assert len(first) == 200
    assert not first.keys() & second.keys()
    bits = np.array([[int(digit) for digit in string[::-1]] for string in first])
    controls, targets = np.transpose(pairs)
    assert bits[:, controls].mean() == pytest.approx(0.5, abs=0.03)
    assert bits[:, targets].mean() < 0.05


@pytest.mark.parametrize("width", [4, 12, 15])
def test_every_method_makes_a_ghz_state(heron, width):
    circuit = QuantumCircuit(width, width)
    for qubit in range(width):
        circuit.rx(math.pi / 2, qubit)
        if qubit:
            circuit.cz(qubit - 1, qubit)
            circuit.rx(-math.pi / 2, qubit)
    circuit.measure(range(width), range(width))
    (counts,) = heron.run([circuit], shots=100)
    assert min(counts["0" * width], counts["1" * width]) > 15


def test_the_seed_fixes_the_shots():
    circuit = QuantumCircuit(3, 3)
    circuit.sx([0, 1])
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    circuit.measure([0, 1, 2], [0, 1, 2])
    same, again, other = (IBMExecutor("fake_manila", seed).run([circuit] * 2) for seed in (1, 1, 2))
    assert same == again != other
    assert same[0] != same[1]


def test_the_herons_errors_are_seeded_and_belong_to_the_coupler(heron):
    error = heron.backend.coherent_error("rzz", (0, 1), [0.5])
    assert 1e-4 < 1 - process_fidelity(Operator(error)) < 2e-2
    swapped = heron.backend.coherent_error("rzz", (1, 0), [0.5])
    np.testing.assert_allclose(np.diag(swapped), np.diag(error)[[0, 2, 1, 3]])
    assert not np.allclose(error, heron.backend.coherent_error("rzz", (1, 2), [0.5]))
    assert not np.allclose(error, FakeHeron(seed=1).coherent_error("rzz", (0, 1), [0.5]))


def test_the_heron_has_its_snapshots_fractional_gates(heron):
    reported = heron.backend.properties()
    family = heron.device[0, 1]["rzz"]
    assert family.error == reported.gate_error("rzz", (0, 1)) != reported.gate_error("cz", (0, 1))
    assert heron.device.qubits[0].rx_duration == pytest.approx(32e-9)
    assert len(heron.device) == 176
