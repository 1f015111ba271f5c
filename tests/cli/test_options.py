"""The options for QPU time, through a command."""

import json
import re

import pytest

from effgates.characterization.records import Folder
from effgates.characterization.resuming import read_logbook
from effgates.cli import main
from effgates_hardware import planning, submission
from tests.support.ibm import TOKEN, Service


@pytest.fixture
def service(monkeypatch, tmp_path_factory):
    """A job takes eleven of a characterization's 88 circuits."""
    monkeypatch.setattr(planning, "MAX_EXECUTIONS", 11 * 128)
    with Service().installed(monkeypatch, tmp_path_factory.mktemp("home")) as installed:
        yield installed


@pytest.fixture
def characterize(tmp_path, service):
    def run(*options, out="device.json"):
        live = ["--executor", "ibm", "--backend", "ibm_fixed", "--journal", str(tmp_path / "jobs")]
        return main(
            ["characterize", "--pairs", "0,1", *live, "--out", str(tmp_path / out), *options]
        )

    return run


def test_a_dry_run_prints_the_cost_and_succeeds(characterize, service, tmp_path, capsys):
    assert characterize("--dry-run") == 0
    assert "dry run, nothing submitted: 11,264 shots" in capsys.readouterr().out
    assert not service.batches
    assert not (tmp_path / "device.json").exists()


def test_a_command_over_budget_does_not_start(characterize, service, capsys):
    assert characterize("--budget", "5") == 1
    assert "over budget" in capsys.readouterr().err
    assert not service.batches


@pytest.mark.parametrize("job", ["job-2", "job-4"], ids=["first round", "after saved counts"])
def test_an_interrupted_command_resumes_and_a_finished_one_starts_anew(
    characterize, service, tmp_path, job
):
    service.faults["poll", job] = [KeyboardInterrupt()]
    assert characterize() == 130
    assert characterize() == 0
    assert sum(len(job.circuits) for job in service.submitted) == 88
    assert not list((tmp_path / "jobs").glob("*.json"))
    assert characterize(out="again.json") == 0
    assert sum(len(job.circuits) for job in service.submitted) == 176
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in content for content in written)


def test_jobs_beside_a_failed_one_are_not_left_for_a_later_run(characterize, service, tmp_path):
    service.outcomes = {"job-2": ("Cancelled",)}
    assert characterize() == 1
    assert characterize() == 0
    assert sum(len(job.circuits) for job in service.submitted) == 88 + len(
        service.job("job-2").circuits
    )
    assert not list((tmp_path / "jobs").glob("*.json"))


def test_a_fit_is_as_old_as_the_jobs_that_it_resumed(characterize, service, tmp_path):
    service.faults["poll", "job-4"] = [KeyboardInterrupt()]
    assert characterize() == 130
    then = "2026-01-02T12:00:00+00:00"
    for path in (tmp_path / "jobs").glob("*.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"submitted_at": then}))
    assert characterize() == 0
    logbook = read_logbook(Folder(tmp_path / "device.counts-1"))
    assert [when.isoformat() for *_, when in logbook.measurements()] == [then]


def test_a_checkpointed_benchmark_leaves_no_jobs_for_a_later_run(service, tmp_path):
    live = ["--executor", "ibm", "--backend", "ibm_fixed", "--journal", str(tmp_path / "jobs")]
    small = ["--qubits", "2", "--steps", "1", "--shots", "700", "--setup-shots", "64"]
    command = ["bench", "tfim", *small, *live, "--budget", "120", "--checkpoint", f"{tmp_path}/c"]

    def cancel_the_first_after_the_set_up():
        if service.submitted[-1].shots == 700 and not service.outcomes:
            service.outcomes[service.submitted[-1].id] = ("Cancelled",)

    service.faults["answer"] = [cancel_the_first_after_the_set_up] * 20
    assert main(command) == 1
    paid = len(service.submitted)
    assert main(command) == 0
    assert len(service.submitted) == paid + 1
    assert not list((tmp_path / "jobs").glob("*.json"))


def test_a_dry_run_prices_all_of_the_demo_and_that_budget_is_needed(monkeypatch, capsys):
    command = ["demo", "--qubits", "2", "--executor", "ibm", "--backend", "fake_manila"]
    assert main([*command, "--dry-run"]) == 0
    seconds = float(re.search(r"In all: about ([\d.]+) s", capsys.readouterr().out)[1])
    # Three arms of 4 QFT and 30 Ising circuits, two readout calibrations, and 2 x 44 probes.
    shots = (3 * 4 + 2) * 8000 + (3 * 30 + 2) * 4096 + 88 * 1024
    assert seconds == pytest.approx(6 * 2 + shots * 262e-6, rel=0.02)
    monkeypatch.setattr(submission, "Batch", lambda backend: pytest.fail("submitted a job"))
    assert main([*command, "--budget", str(seconds - 1)]) == 1
    assert "over budget" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--executor", "sim", "--dry-run"], "executor 'sim' has no dry run option"),
        (["--executor", "ibm"], "needs --backend"),
        (["--executor", "ibm", "--backend", "fake_heron", "--budget", "nan"], "budget must be"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, cause, tmp_path, capsys):
    assert main(["characterize", "--out", str(tmp_path / "device.json"), *options]) == 2
    assert cause in capsys.readouterr().err
