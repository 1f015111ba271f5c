"""The monitor on the transmon simulator, on IBM's local mode, and on the executor under test."""

import pytest
from qiskit import QuantumCircuit

import effgates as eg
from effgates.methods.squeeze import Particle
from effgates.service import Monitor, Store
from effgates.service.monitor import squeezing
from effgates.service.monitor.state import STATE
from effgates.service.monitor.validation import Scores
from effgates_sim import SimExecutor
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

PAIR, NAME = (13, 12), "fake_brisbane"


def state_in(store):
    return STATE.loads(store.latest(NAME).state, source="the store")


def test_a_new_simulator_resumes_through_a_recalibration(tmp_path):
    path, first = tmp_path / "gates.db", SimExecutor(seed=shifted(1))
    monitor = Monitor(first, path, [PAIR], squeeze=False)
    first.advance(5000)
    first.recalibrate()
    monitor.run(2)
    second = SimExecutor(seed=shifted(1))
    resumed = Monitor(second, path, squeeze=False)
    assert (second.now(), second.device) == (first.now(), first.device)
    report = resumed.step()
    assert not report.recalibrated
    assert [check.qubits for check in report.checks] == [PAIR]


@pytest.mark.slow
def test_other_pairs_keep_what_was_published(tmp_path):
    path = tmp_path / "gates.db"
    old = Monitor(SimExecutor(seed=shifted(1)), path, [PAIR], squeeze=False).run(1)
    new = Monitor(SimExecutor(seed=shifted(1)), path, [(17, 12)], squeeze=False).run(1)
    assert new[PAIR] == old[PAIR]
    assert "cr" in new[12, 17]


def test_squeezed_pulses_are_published_and_invalidated(tmp_path):
    store, executor = Store(tmp_path / "gates.db", write=True), SimExecutor(seed=shifted(1))
    device = Monitor(executor, store, [PAIR]).run(1)
    assert device[PAIR].names == ["ecr", "cr", "rzx"]
    assert all(device.qubits[qubit].rx_duration < 60e-9 for qubit in PAIR)
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    bell.measure_all()
    (counts,) = executor.run([eg.compile(bell, device, seed=1, initial_layout=PAIR)])
    assert counts["00"] + counts["11"] > 0.9 * 1024

    executor.advance(60)
    executor.recalibrate()
    device = Monitor(executor, store, squeeze=False).run(1)
    assert device.qubits == executor.device.qubits
    assert not state_in(store).squeezed.filters


@pytest.mark.slow
def test_squeeze_rounds_resume_and_need_validation(tmp_path, monkeypatch):
    store, executor = Store(tmp_path / "gates.db", write=True), SimExecutor(seed=shifted(1))
    assert "rzx" in Monitor(executor, store, [PAIR]).run(1)[PAIR]
    monkeypatch.setattr(squeezing, "validate", lambda *_: [Scores(0.5, 0.6, 0.01, 64)])
    monitor = Monitor(executor, store)
    assert ["squeeze" in monitor.step().shots for _ in range(2)] == [False, True]
    squeezed = state_in(store).squeezed
    assert [len(state.sweeps) for state in squeezed.rx] == [2, 2]
    assert squeezed.filters[0].rounds == 2
    assert squeezed.filters[0].best != Particle()
    assert "rzx" not in monitor.device[PAIR]


@pytest.mark.slow
def test_two_rounds_on_any_executor(executor, best_pair, tmp_path):
    monitor = Monitor(executor, tmp_path / "gates.db", [best_pair], interval=0, squeeze=False)
    first, second = monitor.step(), monitor.step()
    assert first.changes or monitor.device.rejections
    assert second.checks
    assert "characterization" not in second.shots
