"""Compensation on four transmons integrated whole, which know nothing of the executor's rules."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import effgates as eg
from effgates.compensation import compensate
from effgates.decoupling import decouple
from effgates_sim.whole import whole_unitary
from tests.support.chains import ising
from tests.support.crosstalk import bricks, measured_line, only_on
from tests.support.seeds import shifted

LINE = [9, 10, 11, 12]
"""Of Brisbane. The pairs (10, 9) and (11, 12) play side by side, with their controls coupled."""


@pytest.fixture(scope="module")
def measured():
    return measured_line("fake_brisbane", 4, shifted(1), LINE)[:2]


def infidelities(executor, device, circuit, finishes):
    """Of the state that the transmons end in, without what leaked, against the ideal one."""
    plain = eg.compile(circuit, device, seed=1, initial_layout=LINE)
    assert plain.layout.final_index_layout() == LINE
    ideal = Statevector(circuit).data
    states = [whole_unitary(executor, finish(plain, device), LINE)[:, 0] for finish in finishes]
    return [1 - abs(np.vdot(ideal, state) / np.linalg.norm(state)) ** 2 for state in states]


def plain(circuit, device):
    return circuit


def turned(circuit):
    """From a state with weight on every basis state."""
    start = QuantumCircuit(4)
    for qubit in range(4):
        start.u(1.2 + 0.3 * qubit, qubit, 0, qubit)
    return start.compose(circuit)


CIRCUITS = {
    "Ising, two steps": turned(ising(4, 2)),
    "Ising, one step, into ecr": turned(ising(4, 1)),
    "brickwork, two layers": bricks(4, np.random.default_rng(2), layers=2, swaps=False),
}


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize("name", CIRCUITS)
def test_measured_crosstalk_is_cancelled(measured, name):
    executor, device = measured
    if name.endswith("ecr"):
        device = only_on(executor.device.with_crosstalk(device.crosstalk), LINE)
    found = infidelities(executor, device, CIRCUITS[name], [plain, decouple, compensate])
    print(f"\n{name}: plain, decoupled, compensated", np.round(found, 4))
    assert found[2] < min(found[:2]) / 2
