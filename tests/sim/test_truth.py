"""Gate errors against the coherence limit and the snapshot, and leakage against the propagator."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import DensityMatrix, Operator, average_gate_fidelity

from effgates.pulses import PulseGate
from effgates_sim import SimExecutor
from effgates_sim.physics import Processor
from tests.support.chains import chain, probabilities

LEAKY = (48, 49)


def coherence_limit(t, a, b):
    """Earnest, Tornow and Egger, "Pulse-efficient circuit transpilation ...", Eqs. C1 and C2."""
    a1, b1, a2, b2 = np.exp(-t / np.array([a.t1, b.t1, min(a.t2, 2 * a.t1), min(b.t2, 2 * b.t1)]))
    u1 = (a1 + b1 + a1 * b1) / 15
    u2 = 2 * (b2 + b2 * a1 + a2 + a2 * b1 + 2 * a2 * b2) / 15
    return 3 / 4 * (1 - u1 - u2)


@pytest.mark.parametrize("name", ["ecr", "cr"])
def test_with_decay_alone_both_kinds_of_gate_reach_the_coherence_limit(name):
    executor = SimExecutor(noise={"relaxation", "dephasing"})
    pair = (1, 0)
    duration = {"ecr": 660e-9, "cr": executor.pulses(pair)[0].duration}[name]
    limit = coherence_limit(duration, *(executor.device.qubits[q] for q in pair))
    truth = executor.truth(pair, name)
    assert truth.coherence_limit == pytest.approx(limit, rel=1e-10)
    # The gate stands between the two halves of the decay, which shows at second order.
    assert truth.error == pytest.approx(limit, rel=limit)


def test_the_channel_is_in_qiskits_convention_and_is_what_circuits_apply():
    chip = chain(2, sx_duration=1e-9, drive_strength=4e9)
    chip = replace(chip, transmons=[chain(2).transmons[0], replace(chip.transmons[1], t1=9e-6)])
    executor = SimExecutor(chip, noise={"relaxation", "dephasing", "coherent", "leakage"})
    truth = executor.truth((0, 1), "ecr")
    assert 1 - average_gate_fidelity(truth.channel, Operator(ECRGate())) == pytest.approx(
        truth.error
    )
    circuit = QuantumCircuit(2)
    circuit.x([0, 1])
    circuit.ecr(0, 1)
    circuit.measure_all()
    expected = DensityMatrix.from_label("11").evolve(truth.channel).probabilities()
    # The circuit has 30 ns more of the control's decay, in its x.
    np.testing.assert_allclose(probabilities(executor, circuit), expected, atol=4e-4)


def _ecr_errors(pairs):
    executor = SimExecutor()
    truths = [executor.truth(pair, "ecr") for pair in pairs]
    reported = np.array([executor.device[pair]["ecr"].error for pair in pairs])
    return (
        np.array([t.error for t in truths]),
        np.array([t.coherence_limit for t in truths]),
        reported,
    )


def test_the_simulated_ecr_is_near_the_snapshots():
    simulated, limit, reported = _ecr_errors(SimExecutor().device.usable_pairs[:9])
    assert np.all(simulated > limit)
    assert 0.5 < np.median(simulated / reported) < 2


@pytest.mark.slow
def test_the_simulated_ecr_is_near_the_snapshots_on_the_whole_device():
    simulated, limit, reported = _ecr_errors(SimExecutor().device.usable_pairs)
    ratios = simulated / reported
    print(
        f"\nmedians: simulated {np.median(simulated):.2%}, limit {np.median(limit):.2%},", end=" "
    )
    print(
        f"reported {np.median(reported):.2%}; ratio quartiles", np.percentile(ratios, [25, 50, 75])
    )
    print(f"within a factor of two: {np.mean(abs(np.log2(ratios)) < 1):.0%} of {len(ratios)}")
    print(f"reported below the coherence limit: {np.mean(reported < limit):.0%}")
    print(f"correlation of the logarithms: {np.corrcoef(np.log([simulated, reported]))[0, 1]:.2f}")
    assert 0.5 < np.median(ratios) < 2


def _repeated(executor, pair, count, gap=0):
    circuit = QuantumCircuit(max(pair) + 1, 2)
    circuit.x(pair[0])
    for _ in range(count):
        circuit.append(PulseGate(executor.pulses(pair)[0]), pair)
        circuit.delay(gap, pair)
    circuit.measure(pair, [0, 1])
    return circuit


@pytest.mark.parametrize("gap", [0, 3])
@pytest.mark.parametrize("pair", [LEAKY, (62, 61)])
def test_leakage_is_coherent_across_pulses_and_reads_as_one(pair, gap):
    processor, executor = Processor(), SimExecutor(noise={"leakage"})
    once = processor.propagator(pair, processor.pulses(pair)[0].schedule)
    alphas = [processor.chip.transmons[qubit].anharmonicity for qubit in pair[::-1]]
    wait = np.kron(*(np.exp([0, 0, -2j * np.pi * alpha * gap * 0.5e-9]) for alpha in alphas))
    for control in range(2):
        state = np.linalg.matrix_power(wait[:, None] * once, 6)[:, control]
        reads = np.array([[1, 0, 0], [0, 1, 1]])
        circuit = _repeated(executor, pair, 6, gap)
        if not control:
            del circuit.data[0]
        expected = np.kron(reads, reads) @ abs(state) ** 2
        # What reaches a fourth level is missing from the propagator's block.
        lost = 1 - np.vdot(state, state).real
        assert lost < 1e-6
        np.testing.assert_allclose(probabilities(executor, circuit), expected, atol=lost + 1e-10)


@pytest.mark.parametrize("pair", [(1, 0), LEAKY, (62, 61)])
def test_the_leakage_channel_is_exact_for_one_pulse_and_bounded_for_more(pair):
    exact = SimExecutor(noise={"leakage"})
    channel, leakage = exact.with_options(method="mpo"), exact.truth(pair).leakage
    for count in (1, 2, 4, 8):
        distances = []
        for flips in (1, 0):
            circuit = _repeated(exact, pair, count)
            del circuit.data[: 1 - flips]
            distances.append(abs(probabilities(exact, circuit) - probabilities(channel, circuit)))
        distance = np.sum(distances, axis=1).max() / 2
        print(f"{pair}: leakage {leakage:.1e}, {count} pulses, distance {distance:.1e}")
        # Amplitudes add at worst in phase, and one state holds at most all four states' leakage.
        assert distance < 4 * leakage * (count**2 - 1) + 1e-10
