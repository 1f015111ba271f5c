import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector

from effgates.benchmarks.workloads.free_fermions import magnetizations
from effgates.benchmarks.workloads.ising import TIME_STEP, ising_chain
from effgates.benchmarks.workloads.qft import one_hot_qft, targets


def test_the_five_targets():
    assert set(targets(6)) == {"000000", "111111", "010101", "101010", "001100"}
    assert sorted(targets(2)) == ["00", "01", "10", "11"]


@pytest.mark.parametrize("line", [False, True])
@pytest.mark.parametrize("target", ["10", "011", "00110", "101010", "1111111"])
def test_the_inverse_qft_returns_its_target(target, line):
    circuit = one_hot_qft(target, line=line)
    (result,) = StatevectorSampler(seed=1).run([circuit], shots=200).result()
    assert result.data.c.get_counts() == {target: 200}
    assert circuit.count_ops()["cp"] == len(target) * (len(target) - 1) // 2


def test_the_line_qft_joins_only_neighbours():
    circuit = one_hot_qft("0" * 8, line=True)
    pairs = [step.qubits for step in circuit.data if step.name in ("cp", "swap")]
    assert {abs(circuit.find_bit(a).index - circuit.find_bit(b).index) for a, b in pairs} == {1}
    assert circuit.depth(lambda step: step.name == "cp") == 2 * 8 - 3


@pytest.mark.parametrize("width", [2, 3, 6])
def test_the_exact_curves_are_those_of_the_circuits(width):
    for axis, curve in magnetizations(width, 5, TIME_STEP).items():
        for steps, value in enumerate(curve, 1):
            state = Statevector(ising_chain(width, steps, axis).remove_final_measurements(False))
            ones = np.mean([state.probabilities([qubit])[1] for qubit in range(width)])
            assert value == pytest.approx(1 - 2 * ones, abs=1e-12)


def test_the_exact_curves_at_25_qubits_match_a_state_vector():
    curves = magnetizations(25, 15, TIME_STEP)
    # After 1, 8 and 15 steps, from a full state vector.
    np.testing.assert_allclose(curves["Y"][::7], [-0.34476279, -0.08481828, -0.01060797], atol=1e-8)
    np.testing.assert_allclose(curves["Z"][::7], [0.92671841, 0.13351729, 0.01606569], atol=1e-8)
