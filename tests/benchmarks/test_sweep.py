import json
import socket
import subprocess
import sys
import time

import pytest

from effgates.benchmarks import compare
from effgates.errors import ExecutorError, InputError
from effgates.jobs import JobsFailedError
from effgates_sim import SimExecutor
from tests.support.comparisons import ISING, LabExecutor, Witness, ising_again, small_ising

# Stops for good at the third Trotter step, so that the kill finds it in mid-sweep.
_STALLING = """
import sys, time
from effgates.benchmarks import compare
from effgates_sim import SimExecutor
from tests.support.comparisons import ISING

run = SimExecutor.run
SimExecutor.run = lambda self, circuits, shots: (
    time.sleep(600) if circuits[0].name == "ising_Y3" else run(self, circuits, shots)
)
compare("tfim", SimExecutor(seed=1), **ISING, checkpoint=sys.argv[1], workers=1)
"""


def test_a_killed_sweep_resumes_to_the_same_results(tmp_path, monkeypatch, pytestconfig):
    command = [sys.executable, "-c", _STALLING, tmp_path]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath) as process:
        try:
            while not (tmp_path / "run-efficient-3-Z-2.json").exists():
                assert process.poll() is None
                time.sleep(0.05)
        finally:
            process.kill()
    ran, run = [], SimExecutor.run
    monkeypatch.setattr(
        SimExecutor, "run", lambda self, cs, shots: ran.extend(cs) or run(self, cs, shots)
    )
    resumed = compare("tfim", SimExecutor(seed=1), **ISING, checkpoint=tmp_path, workers=1)
    monkeypatch.undo()
    assert [circuit.name[-1] for circuit in ran] == list("33334444")
    assert resumed == small_ising()


@pytest.mark.slow
def test_enough_work_goes_to_local_cores_unasked(tmp_path, monkeypatch):
    monkeypatch.setattr("effgates.benchmarks.sweep._POOL_WORTH", 0.0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    executor = Witness(tmp_path)
    assert ising_again(executor).observations == small_ising().observations
    assert executor.other_processes()


@pytest.mark.slow
def test_local_processes_give_the_same_results_and_a_death_is_reported(tmp_path):
    executor = Witness(tmp_path)
    assert ising_again(executor, workers=2).observations == small_ising().observations
    assert executor.other_processes()
    with pytest.raises(ExecutorError, match="a worker process died"):
        ising_again(Witness(tmp_path, fatal="ising_Y1"), workers=2)


def test_a_dask_cluster_gives_the_same_results_even_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    ) as cluster:
        for fatal in (None, "ising_Y3"):
            executor = Witness(tmp_path, fatal)
            result = ising_again(executor, scheduler=cluster.scheduler_address)
            assert result.observations == small_ising().observations
            assert executor.other_processes()
            assert (tmp_path / "killed").exists() == bool(fatal)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("effgates.benchmarks.sweep._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            ising_again(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def tiny(folder, executor=None, **options):
    options = {"arms": ["default"], "steps": 1, "shots": 100, **options}
    return compare("tfim", executor or SimExecutor(seed=1), 2, checkpoint=folder, **options)


def test_a_checkpoint_of_other_settings_is_refused_untouched(tmp_path):
    tiny(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="shots was 100 and is now 200"):
        tiny(tmp_path, shots=200)
    with pytest.raises(InputError, match="executor noise was"):
        tiny(tmp_path, SimExecutor(seed=1, noise=["zz"]))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("change", "message"),
    [({"circuit": "0" * 64}, "counts of another circuit"), ({"version": 99}, "upgrade effgates")],
)
def test_a_foreign_point_is_refused(tmp_path, change, message):
    tiny(tmp_path)
    point = tmp_path / "run-default-2-Z-1.json"
    point.write_text(json.dumps(json.loads(point.read_text()) | change))
    with pytest.raises(InputError, match=message):
        tiny(tmp_path)


def test_a_folder_of_other_files_is_not_used(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="holds other files"):
        tiny(tmp_path)


def test_counts_that_survive_a_failed_job_are_not_paid_for_again(tmp_path):
    lab = LabExecutor()
    run = lab.run

    def failing(circuits, shots):
        raise JobsFailedError("a job failed", [*run(circuits[:3], shots), None])

    lab.run = failing
    with pytest.raises(JobsFailedError):
        tiny(tmp_path, lab)
    lab.run = run
    tiny(tmp_path, lab)
    assert [len(circuits) for circuits, _ in lab.calls] == [3, 1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([], "0 counts came back"),
        ([{}] * 4, "must not be empty"),
        ([{"0": 9}] * 4, "2 bits, but 1"),
    ],
)
def test_wrong_answers_from_an_executor_are_named(answer, message):
    lab = LabExecutor()
    lab.run = lambda circuits, shots: answer
    with pytest.raises(ExecutorError, match=message):
        tiny(None, lab)
