"""All our executors pass the conformance suite, and faulty ones do not."""

import pytest
from qiskit.circuit.library import RZXGate

from effgates.executor import get_executor
from effgates.testing import ExecutorConformance
from effgates_sim import UnitaryExecutor
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical


class TestChosenExecutor(ExecutorConformance):
    pass


class TestOtherExecutors(ExecutorConformance):
    @pytest.fixture(scope="class", params=["unitary", "fake_brisbane", "fake_heron"])
    @classmethod
    def executor(cls, request):
        if request.param == "unitary":
            return UnitaryExecutor(RZXGate(0.8).to_matrix(), depolarizing=0.01, seed=shifted(1))
        return get_executor("ibm", backend=request.param, seed=shifted(1))


def fresh():
    return UnitaryExecutor(RZXGate(0.8).to_matrix(), seed=shifted(1))


class Faulty:
    def __init__(self, run):
        self._inner = fresh()
        self.device, self.pulses = self._inner.device, self._inner.pulses
        self.run = lambda circuits, shots: run(self._inner.run, circuits, shots)


def without(name, circuit):
    result = circuit.copy()
    result.data = [item for item in circuit.data if item.name != name]
    return result


FAULTS = {
    "counts_come_in_order_and_add_up": lambda run, circuits, shots: [
        {string[::-1]: number for string, number in counts.items()}
        for counts in run(circuits, shots)
    ],
    "shots_are_never_reused": lambda run, circuits, shots: [
        fresh().run([circuit], shots)[0] for circuit in circuits
    ],
    "single_qubit_gates_interfere": lambda run, circuits, shots: run(
        [without("rz", circuit) for circuit in circuits], shots
    ),
    "calibrated_gates_are_as_stated": lambda run, circuits, shots: run(
        [without("ecr", circuit) for circuit in circuits], shots
    ),
    "pulses_are_played_whatever_their_matrix": lambda run, circuits, shots: run(
        [without("claim", circuit) for circuit in circuits], shots
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_suite_catches_a_fault(name):
    test = getattr(ExecutorConformance(), f"test_{name}")
    test(fresh(), (0, 1))
    with pytest.raises(AssertionError):
        test(Faulty(FAULTS[name]), (0, 1))
