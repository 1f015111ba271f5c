import re

import pytest

from effgates.cli import main


@pytest.mark.parametrize(
    ("words", "pairs"), [(["--qubits", "2"], 1), pytest.param([], 7, marks=pytest.mark.slow)]
)
def test_the_demo_tells_its_story_on_one_screen(capsys, words, pairs):
    assert main(["demo", *words]) == 0
    out, err = capsys.readouterr()
    # A slow machine adds lines of progress, and only those that start a task are certain.
    assert len(out.splitlines()) + err.count("...\n") <= 40
    assert "warning" not in err
    assert max(map(len, out.splitlines())) <= 100
    text = " ".join(out.split())
    assert "lasts 320 ns where the vendor's two-qubit gate takes 660" in text
    assert f"{pairs} of {pairs} pulses passed" in text
    qiskit, _, ours = re.findall(r"(\S+) µs .* (\S+) µs", out)
    assert [float(a) < float(b) for a, b in zip(ours, qiskit, strict=True)] == [True] * 2
    assert "simulated" in out
    assert all(step in err for step in ("Characterizing", "Running qft", "Running tfim"))
