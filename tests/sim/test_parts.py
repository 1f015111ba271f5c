import numpy as np
import pytest
from qiskit import QuantumCircuit

from effgates_sim import SimExecutor
from effgates_sim.parts import _along_a_line
from tests.support.chains import chain, probabilities


def _experiments(pairs, width=4):
    circuit = QuantumCircuit(width, 2 * len(pairs))
    for index, pair in enumerate(pairs):
        for _ in range(3):
            circuit.sx(pair)
            circuit.rz(0.5 + pair[0], pair)
            circuit.ecr(*pair)
        circuit.measure(pair, [2 * index, 2 * index + 1])
    return circuit


def test_simultaneous_pairs_are_independent_unless_asked():
    executor = SimExecutor(chain(4))
    both = _experiments([(0, 1), (2, 3)])
    apart = np.kron(*(probabilities(executor, _experiments([pair])) for pair in [(2, 3), (0, 1)]))
    np.testing.assert_allclose(probabilities(executor, both), apart, atol=1e-12)
    report = executor.distribution(both).simulation
    assert (report["parts"], report["qubits"], report["zz_left_out"]) == (2, 2, 1)

    joined = executor.with_options(split=False)
    report = joined.distribution(both).simulation
    assert (report["parts"], report["qubits"], report["zz_left_out"]) == (1, 4, 0)
    assert abs(probabilities(joined, both) - apart).max() > 1e-2


@pytest.mark.parametrize(("excited", "parts", "left_out"), [(7, 1, 0), (8, 8, 7)])
def test_few_spectators_join_a_pair(excited, parts, left_out):
    circuit = _experiments([(0, 1)], 10)
    circuit.sx(range(2, excited + 1))
    report = SimExecutor(chain(10)).distribution(circuit).simulation
    assert (report["parts"], report["zz_left_out"]) == (parts, left_out)


def test_a_whole_device_of_single_qubits_is_read_bit_by_bit():
    circuit = QuantumCircuit(127)
    circuit.x([q for q in range(127) if q % 3])
    circuit.measure_all()
    (counts,) = SimExecutor(noise={"zz"}).run([circuit], 3)
    assert counts == {"".join("1" if q % 3 else "0" for q in reversed(range(127))): 3}


def test_a_path_is_followed_from_its_lower_end():
    edges = [(7, 2), (2, 9), (9, 4), (4, 5)]
    for listed in (edges, edges[::-1]):
        assert _along_a_line({2, 4, 5, 7, 9}, listed) == (5, 4, 9, 2, 7)
