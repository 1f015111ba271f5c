import re

import pytest

from effgates.cli import main


@pytest.mark.parametrize(
    ("words", "pairs"), [(["--qubits", "2"], 1), pytest.param([], 9, marks=pytest.mark.slow)]
)
def test_the_demo_prints_pulses_durations_and_gains(capsys, words, pairs):
    assert main(["demo", *words]) == 0
    out, err = capsys.readouterr()
    assert len(re.findall(r"^\(\d+, \d+\) +cr ", out, re.MULTILINE)) == pairs
    default, efficient = (
        [float(time) for time in re.findall(rf"^\d+ +{arm} +\S+ ± .* (\S+) µs", out, re.MULTILINE)]
        for arm in ("default", "efficient")
    )
    assert [ours < theirs for ours, theirs in zip(efficient, default, strict=True)] == [True] * 3
    assert "simulated" in out
    assert all(step in err for step in ("Characterizing", "Running qft", "Running tfim"))
