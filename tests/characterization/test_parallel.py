"""Small circuits side by side, against outcomes that are certain."""

import pytest
from qiskit import QuantumCircuit

from effgates.characterization.batches import batch
from effgates.characterization.parallel import tallies
from effgates.errors import ExecutorError
from effgates_sim import SimExecutor
from tests.support.characterizing import Wrapped
from tests.support.compiling import line


def basis_state(width, outcome):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        if outcome >> qubit & 1:
            circuit.x(qubit)
    return circuit


def test_each_site_gets_back_its_own_outcomes_from_one_call():
    wanted = [((1, 0), [1, 2, 3]), ((7,), [1, 0]), ((13, 12), [2]), ((1, 0), [0, 1]), ((1,), [1])]
    experiments = [(site, [basis_state(len(site), k) for k in own]) for site, own in wanted]
    executor = Wrapped(SimExecutor(noise=[], seed=1))
    for (site, own), counts in zip(wanted, tallies(executor, experiments, 10), strict=True):
        assert counts.tolist() == [[10 * (k == j) for j in range(2 ** len(site))] for k in own]
    assert [len(circuits) for circuits, _ in executor.calls] == [3 + 2 + 1]


@pytest.mark.parametrize("answer", [None, [], [{}], [{"00": 10}]])
def test_an_unsound_answer_is_the_executors_fault(answer):
    executor = Wrapped(SimExecutor())
    executor.run = lambda circuits, shots: answer
    with pytest.raises(ExecutorError):
        tallies(executor, [((0,), [basis_state(1, 0)])], 10)


def test_neighbours_are_kept_apart_on_request():
    assert sorted(batch(line(4), [(q,) for q in range(4)], 2)) == [[0, 2], [1, 3]]
    assert sorted(batch(line(5), [(1, 0), (2, 3), (4, 3)], 2)) == [[0, 2], [1]]
