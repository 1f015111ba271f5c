"""``effgates monitor``, with real kills."""

import random
import signal
import subprocess
import sys
import time
from datetime import timedelta
from itertools import pairwise

import pytest

from effgates.cli import main
from effgates.errors import EffgatesError
from effgates.service import Store
from tests.support.publishing import FORK

NAME, ROUNDS = "fake_brisbane", 3


def command(path, *more):
    # Every check raises an alarm, so that every round has a definition to lose.
    options = ["--qubits", "2", "--no-squeeze", "--false-alarms", "1"]
    return ["monitor", "--db", str(path), *options, *more]


def published(path):
    """Each round's time, device and counts."""
    try:
        store = Store(path)
        rounds = store.rounds(NAME)
    except EffgatesError:  # The writer has not got that far.
        return []
    return [
        (item.time, store.find(NAME, round=item.round)[1], store.counts(NAME, item.round))
        for item in rounds
    ]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("monitor") / "gates.db"
    assert main(command(path, "--rounds", str(ROUNDS))) == 0
    return path


def test_rounds_advance_the_simulated_clock(unbroken):
    times = [moment for moment, *_ in published(unbroken)]
    assert [b - a for a, b in pairwise(times)] == [timedelta(hours=1)] * (ROUNDS - 1)
    assert len(Store(unbroken).history(NAME).changes) > ROUNDS / 2


def forked(words):
    process = FORK.Process(target=main, args=(words,))
    process.start()
    return process.kill, lambda: process.join() or process.exitcode


def spawned(words):
    process = subprocess.Popen([sys.executable, "-m", "effgates", *words])
    return process.kill, process.wait


def kill_repeatedly(start, path, expected):
    """Kill once as the database appears, and then at some moment after each new round."""
    moments, done = random.Random(1), -1
    while done < len(expected):
        kill, wait = start(command(path))
        try:
            deadline = time.monotonic() + 120
            while not path.exists() or len(seen := published(path)) <= done:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            time.sleep(moments.uniform(0, 0.2))
        finally:
            kill()
        assert wait() == -signal.SIGKILL
        kept = published(path)
        assert len(kept) >= len(seen)
        assert kept[: len(expected)] == expected[: len(kept)]
        done = len(kept)


def test_a_killed_monitor_loses_nothing_and_resumes_exactly(unbroken, tmp_path):
    kill_repeatedly(forked, tmp_path / "gates.db", published(unbroken))


@pytest.mark.slow
def test_so_does_a_new_interpreter_over_more_rounds(tmp_path):
    assert main(command(tmp_path / "unbroken.db", "--rounds", "6")) == 0
    kill_repeatedly(spawned, tmp_path / "gates.db", published(tmp_path / "unbroken.db"))


def test_it_resumes_with_the_same_pairs(unbroken, tmp_path, capsys):
    path = tmp_path / "gates.db"
    path.write_bytes(unbroken.read_bytes())
    assert main(["monitor", "--db", str(path), "--rounds", "1", "--no-squeeze"]) == 0
    heading, line = capsys.readouterr().out.splitlines()
    assert heading == f"Monitoring simulated {NAME} into {path}, resuming after round {ROUNDS}"
    assert line.startswith(f"Round {ROUNDS + 1} at ")
    assert "of 1 pulses moved" in line


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--rounds", "0"], "--rounds must be"),
        (["--qubits", "1"], "--qubits must be"),
        (["--qubits", "500"], "has 127"),
        (["--interval", "soon"], "--interval needs a number and a unit"),
        (["--shots", "1"], "shots must be"),
    ],
)
def test_bad_options_are_named(tmp_path, capsys, words, message):
    assert main(command(tmp_path / "gates.db", *words)) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_another_kind_of_file_is_left_alone(tmp_path, capsys):
    path = tmp_path / "notes.txt"
    path.write_text("Not a database. " * 20)
    assert main(command(path, "--rounds", "1")) != 0
    assert str(path) in capsys.readouterr().err
    assert path.read_text() == "Not a database. " * 20
