"""The drift study."""

import json

import pytest
from qiskit.quantum_info import Operator, average_gate_fidelity

from effgates.benchmarks.studies import run_study
from effgates.benchmarks.studies.drift.history import History
from effgates.benchmarks.studies.drift.summary import Summary
from effgates.cli import main
from effgates_sim import SimExecutor
from effgates_sim.physics import Drift
from tests.support.seeds import shifted


def test_the_command_gives_rows_and_a_report(tmp_path, capsys):
    page = tmp_path / "drift.html"
    words = [
        "bench",
        "drift",
        "--qubits",
        "2",
        "--hours",
        "2",
        "--strengths",
        "5",
        "--json",
        "--report",
    ]
    assert main([*words, str(page)]) == 0
    result = json.loads(capsys.readouterr().out)
    rows = {(row["arm"], row["metric"]): row for row in result["rows"]}
    for arm in ("default", "efficient", "monitored"):
        for metric in ("infidelity", "gate_error", "success"):
            row = rows[arm, metric]
            assert row["qubits"] == 2
            assert min(row["value"], row["stderr"], row["duration"]) > 0
            assert row["value"] < 1
    assert rows["default", "gate_error"]["duration"] == 660e-9
    assert rows["efficient", "gate_error"]["duration"] == 320e-9
    (found,) = result["strengths"]
    assert found["repeated_shots"] == 3 * 44 * 128
    assert found["share_of_shots"] == sum(found["shots"].values()) / found["repeated_shots"]
    assert "data:image/png" in page.read_text()
    assert "useful life" in page.read_text()


def test_another_drift_is_that_of_a_new_simulator():
    moved = SimExecutor(seed=1)
    moved.advance(500)
    ours, theirs = moved.with_drift(4, seed=7), SimExecutor(seed=7, drift=Drift(strength=4))
    assert ours.options == theirs.options

    ours.advance(3600)
    theirs.advance(3600)
    history, pair = History(), (13, 12)
    history.judge("default", 1, ours, ours.device, [pair])
    ideal = Operator(ours.device[pair]["ecr"].unitary)
    error = 1 - average_gate_fidelity(theirs.truth(pair, "ecr").channel, ideal)
    assert history.series["default", "gate_error"][1] == pytest.approx([error])


def test_lifetimes_are_first_crossings():
    history = History()
    for key, values in {
        ("fresh", "infidelity"): [1, 1, 1, 1],
        ("efficient", "infidelity"): [1, 2, 2.1, 1],
        ("efficient", "gate_error"): [1, 4, 4, 7],
        ("default", "gate_error"): [3, 5, 5, 6],
        ("efficient", "success"): [0.9, 0.8, 0.7, 0.6],
        ("calibrated", "success"): [0.5, 0.5, 0.5, 0.5],
    }.items():
        history.series[key] = {6 * step: [value] for step, value in enumerate(values)}
    summary = Summary(1.0, [history], 1)
    assert summary.useful_life == 12
    assert summary.overtaken("efficient", "default", "gate_error") == 18
    assert summary.overtaken("efficient", "default", "gate_error", frozen=True) == 6
    assert summary.overtaken("efficient", "calibrated", "success") is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("drift --hours 0", "hours must be"),
        ("drift --strengths=-1", "each of strengths"),
        ("drift --seeds 0", "seeds must be"),
        ("drift --arms default", "its own arms"),
        ("qft --hours 3", "--hours is for the drift study"),
    ],
)
def test_bad_options_are_named(capsys, words, message):
    assert main(["bench", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.statistical
def test_the_monitor_meets_its_target_where_a_single_fit_does_not():
    (found,) = run_study(
        "drift", SimExecutor(), qubits=3, strengths=[4], seed=shifted(21), seeds=3
    ).data["strengths"]
    print(found["ratios"], found["share_of_shots"])
    assert found["ratios"]["monitored"] <= 2 < found["ratios"]["efficient"]
    assert found["share_of_shots"] <= 1 / 5
