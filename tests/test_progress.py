import sys

from effgates import progress
from effgates.progress import quietly, show_progress, task


def work():
    with task("Counting", 3) as advance:
        for _ in range(3):
            advance(1)


def test_piped_output_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.0)
    with show_progress():
        work()
        with quietly():
            work()
    work()
    assert capsys.readouterr() == ("", "Counting ...\nCounting: 1 of 3\nCounting: 2 of 3\n")


def test_a_terminal_gets_bars(capsys, monkeypatch):
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with show_progress():
        work()
    assert "3/3" in capsys.readouterr().err
