import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import PTM, Operator, random_unitary

from effgates import InputError
from effgates.errors import ExecutorError
from effgates.methods import process_tomography
from effgates.methods.tomography import Process
from effgates.pulses import PulseGate
from effgates_sim import UnitaryExecutor
from tests.support.seeds import shifted


def measured(unitary, shots=4096, mitigation=True, **noise):
    executor = UnitaryExecutor(unitary, seed=shifted(1), **noise)
    circuit = QuantumCircuit(2)
    circuit.append(PulseGate(executor.pulses((0, 1), [0.5])[0]), (0, 1))
    return process_tomography(executor, (0, 1), [circuit], shots=shots, mitigation=mitigation)[0]


@pytest.mark.statistical
def test_a_depolarized_gate_is_found_through_readout_error():
    unitary = random_unitary(4, seed=shifted(1)).data
    process = measured(unitary, depolarizing=0.08, readout_error=[(0.02, 0.08), (0.05, 0.01)])
    error, stderr = process.error(unitary)
    assert abs(error - 0.75 * 0.08) < 4 * stderr < 0.016
    expected = np.diag([1, *[0.92] * 15]) @ PTM(Operator(unitary)).data
    # The noisiest of the 256 entries have a standard error of 0.04.
    assert np.abs(process.ptm.data - expected).max() < 0.2
    assert Process(process.seen, None, process.shots).error(unitary)[0] > 0.12


@pytest.mark.statistical
def test_the_angle_deviation_and_both_standard_errors_are_right():
    unitary = RZZGate(0.46).to_matrix()
    process = measured(unitary, depolarizing=0.02, readout_error=0.03)
    deviation, stderr = process.angle_deviation(0.5)
    assert abs(deviation - 0.04) < 4 * stderr < 0.025

    rng, shots = np.random.default_rng(shifted(0)), process.shots
    repeats = [
        Process(
            rng.multinomial(shots, process.seen) / shots,
            rng.multinomial(9 * shots, process.readout) / (9 * shots),
            shots,
        )
        for _ in range(200)
    ]
    for estimates in (
        [p.error(unitary) for p in repeats],
        [p.angle_deviation(0.5) for p in repeats],
    ):
        values, stderrs = np.transpose(estimates)
        assert values.std() == pytest.approx(stderrs.mean(), rel=4 / np.sqrt(2 * len(repeats)))


def test_useless_readout_and_wrong_circuits_are_refused():
    unitary = RZZGate(0.5).to_matrix()
    with pytest.raises(ExecutorError, match="reads different states alike"):
        measured(unitary, shots=64, readout_error=0.5)
    with pytest.raises(InputError, match="two qubits"):
        process_tomography(UnitaryExecutor(unitary), (0, 1), [QuantumCircuit(3)])
