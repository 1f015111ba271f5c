import pytest

from tests.benchmarks.gate import figures_of, main, regressions


def run(seconds=1.0, peer_seconds=None, **quality):
    def entry(name, time, info):
        return {"name": name, "fullname": name, "group": "g", "stats": {"min": time}} | {
            "extra_info": info
        }

    peers = [entry("test_gulps", peer_seconds, {})] if peer_seconds else []
    return figures_of([entry("ours", seconds, quality), *peers])


@pytest.mark.parametrize(
    ("before", "after", "culprit"),
    [
        (run(1), run(1.4), None),
        (run(1), run(1.6), "seconds"),
        (run(1, 2), run(3, 6), None),
        (run(1, 2), run(1, 1), "time_over_peer"),
        (run(duration=1e-6), run(duration=0.5e-6), None),
        (run(duration=1e-6), run(duration=1.02e-6), "duration"),
        (run(fidelity=0.9), run(fidelity=0.88), "fidelity"),
        (run(fidelity=0.9), run(fidelity=float("nan")), "fidelity"),
        (run(fidelity=0.9), run(), "fidelity is no longer recorded"),
        (run(success=0.9, success_stderr=0.01), run(success=0.88, success_stderr=0.01), None),
        (run(success=0.9, success_stderr=0.01), run(success=0.85, success_stderr=0.01), "success"),
    ],
)
def test_what_counts_as_a_regression(before, after, culprit):
    found = list(regressions(before, after, slowdown=1.5))
    assert [line.startswith(f"ours: {culprit}") for line in found] == [True] * bool(culprit)


def test_checking_needs_a_baseline(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["check", "--baseline", str(tmp_path / "none.json")])
    assert "save makes a baseline" in capsys.readouterr().err


# Faults in the product, each put in by a pytest plugin.
FAULTS = {
    # A characterization that loses its pulses.
    "lost_pulses": (
        "import effgates.benchmarks.arms as arms\n"
        "arms.characterize = lambda executor, *arguments, **options: executor.device"
    ),
    # A pass that does its work ten times.
    "slow_pass": (
        "from effgates.transpiler import EfficientSynthesis as Pass; run = Pass.run\n"
        "Pass.run = lambda self, dag: [run(self, dag) for _ in range(10)][-1]"
    ),
}


@pytest.mark.slow
def test_the_gate_fails_on_real_regressions(tmp_path, monkeypatch, capsys, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    arguments = ["--baseline", str(tmp_path / "baseline.json"), "-q"]
    arguments += ["tests/benchmarks/test_workload_suites.py"]
    assert main(["save", *arguments]) == 0
    assert main(["check", *arguments, "--slowdown", "3"]) == 0
    for (name, source), figure in zip(FAULTS.items(), ("duration", "time_over_peer"), strict=True):
        (tmp_path / f"{name}.py").write_text(source)
        assert main(["check", *arguments, "-p", name]) == 1
        assert f"[tfim-efficient]: {figure} went from" in capsys.readouterr().out
