import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, process_fidelity

from effgates.pulses import PulseGate
from effgates_hardware import FakeHeron, IBMExecutor
from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.parts import independent_parts
from effgates_hardware.local.sampling import sample_pair, sample_with_aer
from tests.support.seeds import shifted


def margin(shots):
    """Five standard errors of a frequency, at the most."""
    return 5 * 0.5 / math.sqrt(shots)


@pytest.mark.statistical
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
    noise, rng = SnapshotNoise(heron.backend, heron.device), np.random.default_rng(shifted(1))
    ours, aers = np.zeros((2, 200_000, 2), dtype=np.uint8)
    sample_pair(part, noise, ours, rng)
    sample_with_aer(circuit, part, noise, aers, rng)
    first, second = (np.bincount(bits @ [1, 2]) / len(bits) for bits in (ours, aers))
    np.testing.assert_allclose(first, second, atol=math.sqrt(2) * margin(len(ours)))
    assert np.ptp(first) > 0.1


@pytest.mark.statistical
def test_noise_is_what_the_snapshot_reports(brisbane):
    qubit, shots = brisbane.device.qubits[13], 50_000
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
    expected = [p * (1 - down) + (1 - p) * up for p in excited]
    assert ones == pytest.approx(expected, abs=margin(shots))
    assert min(expected) > up + 5 * margin(shots)


@pytest.mark.statistical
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
    up, down = np.transpose([qubit.readout_errors for qubit in heron.device.qubits])
    for qubits, expected in ((controls, (1 + up - down) / 2), (targets, up)):
        read = bits[:, qubits]
        assert read.mean() == pytest.approx(expected[qubits].mean(), abs=margin(read.size))


@pytest.mark.statistical
@pytest.mark.parametrize("width", [4, 11, 17])
def test_every_method_makes_a_ghz_state(heron, width):
    circuit, line = QuantumCircuit(20, width), [*range(16), 19][:width]
    for position, qubit in enumerate(line):
        circuit.rx(math.pi / 2, qubit)
        if position:
            circuit.cz(line[position - 1], qubit)
            circuit.rx(-math.pi / 2, qubit)
    circuit.measure(line, range(width))
    (counts,) = heron.run([circuit], shots=200)
    # Each comes in 30% of the shots or more: 60(7), and without entanglement 13 at the most.
    assert min(counts["0" * width], counts["1" * width]) > 28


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
