import pytest
from qiskit import QuantumCircuit
from threadpoolctl import threadpool_info, threadpool_limits

import effgates as eg
from effgates._utils.blas import one_blas_thread
from effgates_sim import UnitaryExecutor, engine
from tests.support.geometry import can


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, user_api="blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        yield


def test_the_users_setting_returns_after_the_last_of_overlapping_uses():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert threads() == {1}
    second.__exit__(None, None, None)
    assert threads() == {2}


def test_simulating_and_characterizing_take_one_thread(monkeypatch):
    seen, evolve = [], engine.Engine._evolve
    monkeypatch.setattr(engine.Engine, "_evolve", lambda *a: seen.append(threads()) or evolve(*a))
    circuit = QuantumCircuit(2)
    circuit.measure_all()
    executor = UnitaryExecutor(can(0.8), seed=1)
    executor.run([circuit])
    eg.characterize(executor, method="unitary")
    assert set().union(*seen) == {1}
    assert threads() == {2}
