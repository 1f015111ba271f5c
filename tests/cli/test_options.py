"""The options for QPU time, through a command."""

import pytest

from effgates.cli import main
from tests.support.runtime import TOKEN, FakeService


@pytest.fixture
def service(monkeypatch):
    return FakeService().install(monkeypatch)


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
    assert "dry run, nothing submitted: 5,632 shots" in capsys.readouterr().out
    assert not service.batches
    assert not (tmp_path / "device.json").exists()


def test_a_command_over_budget_does_not_start(characterize, service, capsys):
    assert characterize("--budget", "5") == 1
    assert "over budget" in capsys.readouterr().err
    assert not service.batches


def test_an_interrupted_command_resumes_and_a_finished_one_starts_anew(
    characterize, service, tmp_path
):
    service.faults["wait"] = [None] * 3 + [KeyboardInterrupt()]
    assert characterize() == 130
    assert characterize() == 0
    assert sum(len(job.circuits) for job in service.submitted) == 44
    assert not list((tmp_path / "jobs").glob("*.json"))
    assert characterize(out="again.json") == 0
    assert sum(len(job.circuits) for job in service.submitted) == 88
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in content for content in written)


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
