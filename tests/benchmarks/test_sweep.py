import json
import socket
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from effgates.benchmarks import compare
from effgates.benchmarks.programs import CONTEXT_AWARE, Compiler
from effgates.errors import ExecutorError, InputError
from effgates.jobs import JobsFailedError
from effgates.pulses import Pulse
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


@pytest.mark.slow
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
    assert [circuit.name[-1] for circuit in ran] == list("333333444444")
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


@pytest.mark.slow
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


def test_stored_circuits_resume_whatever_the_compiler_has_become(tmp_path, monkeypatch):
    options = {**ISING, "arms": ("efficient", "scaled"), "steps": 2, "workers": 1}
    options["devices"] = {"efficient": small_ising().devices["efficient"]}
    whole = compare("tfim", SimExecutor(seed=1), **options, checkpoint=tmp_path)
    assert whole.notes == ()
    for arm in options["arms"]:
        (tmp_path / f"run-{arm}-3-Z-2.json").unlink()
    monkeypatch.setattr("effgates.benchmarks.programs.Compiler", None)
    resumed = compare("tfim", SimExecutor(seed=1), **options, checkpoint=tmp_path)
    assert resumed == whole
    assert "8 of 10 results were stored" in str(resumed)
    again = compare("tfim", SimExecutor(seed=1), **options, checkpoint=tmp_path)
    assert "nothing ran again" in json.loads(again.to_json())["notes"][0]


def as_version_1(folder):
    header = json.loads((folder / "sweep.json").read_text())
    del header["layouts"]
    (folder / "sweep.json").write_text(json.dumps(header | {"version": 1}))
    (folder / "circuits-run.json").unlink()
    point = folder / "run-calibrated-2-Z-1.json"
    point.write_text(json.dumps(json.loads(point.read_text()) | {"circuit": "0" * 64}))


def test_counts_without_their_circuits_are_shown_but_not_added_to(tmp_path):
    first = tiny(tmp_path, arms=["calibrated"])
    as_version_1(tmp_path)
    stored = tiny(tmp_path, arms=None)
    assert stored.rows == first.rows
    assert "durations and gate counts are today's" in str(stored)
    (tmp_path / "run-calibrated-2-Y-1.json").unlink()
    with pytest.raises(InputError, match=r"unfinished \(1 circuits are missing\)"):
        tiny(tmp_path, arms=None)


def test_a_checkpoint_is_tied_to_a_supplied_device(tmp_path):
    ising_again(checkpoint=tmp_path, workers=1)
    with pytest.raises(InputError, match="supplied devices was"):
        compare("tfim", SimExecutor(seed=1), **ISING, checkpoint=tmp_path)


@pytest.mark.parametrize("name", ["run-default-2-Z-1.json", "circuits-run.json"])
def test_a_truncated_file_comes_with_advice_that_works(tmp_path, name):
    first = tiny(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text()[:50])
    with pytest.raises(InputError, match=f"{name}.*delete that file"):
        tiny(tmp_path)
    (tmp_path / name).unlink()
    assert tiny(tmp_path) == first


def test_a_truncated_header_loses_no_counts(tmp_path):
    first = tiny(tmp_path)
    (tmp_path / "sweep.json").write_text("{")
    with pytest.raises(InputError, match="delete that file and repeat"):
        tiny(tmp_path)
    (tmp_path / "sweep.json").unlink()
    with pytest.warns(UserWarning, match="lost its sweep.json"):
        again = tiny(tmp_path)
    assert again == first
    assert "nothing ran again" in str(again)


def test_a_checkpoint_is_tied_to_a_labs_pulses_and_to_its_simulated_device(tmp_path):
    lab = LabExecutor()
    lab.pulses = lambda pair, angles: [Pulse("zz", 1e-7)]
    tiny(tmp_path, lab)
    lab.pulses = lambda pair, angles: [Pulse("xy", 1e-7)]
    *others, last = lab.device.qubits
    lab.device = replace(lab.device, qubits=(*others, replace(last, t1=2 * last.t1)))
    with pytest.raises(InputError, match=r"device digest was.*rough pulses was \['zz'\]"):
        tiny(tmp_path, lab)


@pytest.mark.parametrize("labels", ["Y", "YZ"])
def test_an_error_budget_repeats_the_variant_that_won(monkeypatch, labels):
    programs = Compiler.programs

    def with_a_poor_first(self, label, circuit, variants):
        (good,) = programs(self, label, circuit)
        if label[0] not in labels:
            return [good]
        poor = good.circuit.copy_empty_like()
        poor.x(good.measured)
        poor.measure(good.measured, poor.clbits)
        return [replace(good, circuit=poor), replace(good, variant=CONTEXT_AWARE)]

    monkeypatch.setattr(Compiler, "programs", with_a_poor_first)
    result = tiny(None, SimExecutor("fake_manila", seed=1), error_budget=True, shots=4000)
    assert result.context_aware == (("default", 2),)
    noiseless = result.error_budget[0].rows
    # Shot noise leaves 1 / 8000 on average, and the poor circuits more than 0.1.
    assert [row.value < 0.01 for row in noiseless] == [True, True]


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
