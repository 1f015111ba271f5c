import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary

from effgates.errors import InputError
from effgates.pulses import Pulse, PulseGate
from effgates_sim import UnitaryExecutor
from tests.support.chains import probabilities

U = random_unitary(4, seed=1).data
CR = PulseGate(Pulse("cr", 320e-9))


def _probe(gate, repetitions):
    circuit = QuantumCircuit(2)
    for _ in range(repetitions):
        circuit.sx(0)
        circuit.rz(0.3, 0)
        circuit.x(1)
        circuit.append(gate, [0, 1])
    circuit.ecr(0, 1)
    return circuit


def _measured(circuit):
    return circuit.measure_all(inplace=False)


def test_depolarizing_follows_each_pulse_and_all_else_is_ideal():
    ideal = Statevector(_probe(random_unitary(4, seed=1), 3)).probabilities()
    got = probabilities(UnitaryExecutor(U, depolarizing=0.1), _measured(_probe(CR, 3)))
    np.testing.assert_allclose(got, 0.9**3 * ideal + (1 - 0.9**3) / 4, atol=1e-13)


@pytest.mark.parametrize(
    ("options", "ones"),
    [
        ({"readout_error": 0.1}, [0.9, 0.1]),
        ({"readout_error": (0.1, 0.2)}, [0.8, 0.1]),
        ({"readout_error": [(0.1, 0.2), (0.3, 0.4)]}, [0.8, 0.3]),
        ({"single_qubit_error": 0.02}, [0.98, 0]),
        ({"overrotation": 0.1}, [np.sin(0.55 * np.pi) ** 2, 0]),
        ({"t1": 2e-6}, [np.exp(-1.03 / 2), 0]),
    ],
)
def test_each_option_has_its_closed_form(options, ones):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.delay(1, 0, unit="us")
    got = UnitaryExecutor(U, **options).distribution(_measured(circuit)).marginals
    np.testing.assert_allclose(got, ones, atol=1e-13)


def test_it_is_seeded_and_can_be_pickled():
    circuits = [_measured(_probe(CR, 1))] * 2
    executor = UnitaryExecutor(U, seed=1)
    first = executor.run(circuits)
    assert first[0] != first[1]
    assert first == UnitaryExecutor(U, seed=1).run(circuits)
    assert pickle.loads(pickle.dumps(executor)).run(circuits) == executor.run(circuits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unitary": np.ones((4, 4))}, "unitary"),
        ({"unitary": [U, U]}, "4x4"),
        ({"depolarizing": 2}, "depolarizing"),
        ({"readout_error": [0.1, 0.2, 0.3]}, "readout_error"),
        ({"readout_error": "low"}, "readout_error"),
        ({"t1": 1e-5, "t2": 3e-5}, "t2"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        UnitaryExecutor(**{"unitary": U, **options})


def test_other_pulses_and_pairs_are_refused():
    with pytest.raises(InputError, match="only 'cr' and 'ecr'"):
        UnitaryExecutor(U).run([_measured(_probe(PulseGate(Pulse("cr2", 1e-7)), 1))])
    with pytest.raises(InputError, match=r"it has \(0, 1\)"):
        UnitaryExecutor(U).pulses((1, 0))
