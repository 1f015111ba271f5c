import warnings

import pytest

from effgates import InputError
from effgates.cli import compile as command
from effgates.cli import main

WORDS = ["compile", "in.qasm", "--device", "device.json", "--out", "out.qasm"]


class Panic(BaseException):
    """What Rust code raises."""


def raising(error):
    def run(_):
        raise error

    return run


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("bad \x1b[2J name"), 2, r"effgates: error: bad \x1b[2J name"),
        (KeyError("k"), 1, "effgates: error: KeyError: 'k' (EFFGATES_TRACEBACK=1 shows where)"),
        (Panic("oh"), 1, "effgates: error: Panic: oh (EFFGATES_TRACEBACK=1 shows where)"),
        (KeyboardInterrupt(), 130, "effgates: interrupted"),
    ],
)
def test_a_failure_is_one_line(error, status, message, monkeypatch, capsys):
    monkeypatch.delenv("EFFGATES_TRACEBACK", raising=False)
    monkeypatch.setattr(command, "run", raising(error))
    assert main(WORDS) == status
    assert capsys.readouterr().err == message + "\n"


def test_a_traceback_comes_on_request(monkeypatch):
    monkeypatch.setenv("EFFGATES_TRACEBACK", "1")
    monkeypatch.setattr(command, "run", raising(KeyError("k")))
    with pytest.raises(KeyError):
        main(WORDS)


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(command, "run", lambda _: warnings.warn("take care", stacklevel=1))
    assert main(WORDS) == 0
    assert capsys.readouterr().err == "effgates: warning: take care\n"
