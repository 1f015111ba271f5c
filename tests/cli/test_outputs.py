"""No command writes over an input, works for an output that it cannot write, or shares one."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest

from effgates._utils.locks import hold
from effgates.cli import main, outputs
from effgates.cli.parsers import COMMANDS

FIT = "--counts d.json --gate cr --duration 200ns"
KEPT = ["chip.json", "d.json", "c.qasm", "run/c.qasm", "run/vendor.json", "run/a.counts.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "run").mkdir()
    for name in KEPT:
        (tmp_path / name).write_text("kept")
    (tmp_path / "link.json").symlink_to("chip.json")
    os.link(tmp_path / "chip.json", tmp_path / "twin.json")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def started(monkeypatch):
    """The commands that got as far as their work."""
    names = []
    for name in COMMANDS:
        module = import_module(f"effgates.cli.{name}")
        monkeypatch.setattr(module, "run", lambda arguments: names.append(arguments.command))
    return names


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("characterize --backend chip.json --out chip.json", "overwrite the input chip.json"),
        ("characterize --backend chip.json --out run/../link.json", "overwrite the input"),
        ("characterize --backend link.json --out twin.json", "overwrite the input"),
        ("characterize --backend run/vendor.json --save run --out x", "--save would overwrite"),
        ("characterize --refit run --out run/vendor.json", "overwrite the input"),
        ("characterize --refit run --counts c.qasm d.json --out d.json", "overwrite the input"),
        ("bench qft --device d.json --report d.json", "--report would overwrite the input d.json"),
        ("bench qft --backend chip.json --report chip.json", "overwrite the input"),
        ("compile c.qasm --device d.json --out c.qasm", "overwrite the input c.qasm"),
        ("bench c.qasm --report c.qasm", "overwrite the input c.qasm"),
        (f"fit c.qasm {FIT} --out d.json", "overwrite the input d.json"),
        (f"fit c.qasm {FIT} --device chip.json --out chip.json", "overwrite the input chip.json"),
        (f"fit run {FIT} --out run/c.qasm", "overwrite the input run/c.qasm"),
        (f"fit run {FIT} --pictures d.json", "d.json is not a directory"),
        ("monitor --backend chip.json --db chip.json", "--db would overwrite"),
        ("characterize --save run --out run/experiment.json", "write over each other"),
        ("characterize --out x --pictures x/y", "write over each other"),
        ("bench qft --checkpoint run --report run/sweep.json", "write over each other"),
        ("characterize --out run", "it is a directory"),
        ("characterize --out nowhere/x.json", "there is no directory"),
        (f"characterize --out {'x' * 300}", "too long"),
        ("characterize --out x --pictures d.json/pictures", "d.json is not a directory"),
        ("characterize --export d.json", "d.json is not a directory"),
        ("bench qft --report nowhere/x.html", "there is no directory"),
        ("demo --journal d.json", "d.json is not a directory"),
    ],
)
def test_a_slip_is_refused_before_any_work(started, folder, capsys, command, cause):
    before = sorted(folder.rglob("*"))
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err
    assert (started, sorted(folder.rglob("*"))) == ([], before)


@pytest.mark.parametrize("option", ["--out run/x.json", "--out x --pictures run/new/pictures"])
def test_a_folder_that_takes_no_files_is_found_first(started, monkeypatch, capsys, option):
    def refusing(dir):
        if dir.name == "run":
            raise OSError(30, "Read-only file system")
        return open(os.devnull)

    monkeypatch.setattr(outputs.tempfile, "TemporaryFile", refusing)
    assert main(["characterize", *option.split()]) == 2
    assert "Read-only file system" in capsys.readouterr().err
    assert not started


@pytest.mark.parametrize(
    "command",
    [
        "characterize --backend chip.json --out d.json --pictures a/b --save .",
        "characterize --refit run --out run/device.json",
        f"compile c.qasm --device d.json --out {os.devnull}",
        "serve --db d.json",
    ],
)
def test_harmless_outputs_pass_and_the_checks_leave_nothing(started, folder, command):
    before = sorted(folder.rglob("*"))
    assert main(command.split()) == 0
    assert (len(started), sorted(folder.rglob("*"))) == (1, before)


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ("characterize --out d.json", "d.json"),
        ("characterize --out x --save run", "run"),
        ("characterize --out x --refit run --counts d.json", "run"),
        ("characterize --export run", "run"),
        ("characterize --out x --pictures run", "run"),
        ("bench qft --checkpoint run", "run"),
    ],
)
def test_what_another_command_writes_is_refused(started, capsys, command, path):
    with ThreadPoolExecutor(1) as other, other.submit(hold, path, folder=path == "run").result():
        assert main(command.split()) == 1
    assert f"another effgates command is writing {path}" in capsys.readouterr().err
    assert not started
    assert main(command.split()) == 0


def test_every_path_option_is_known_as_an_output_or_listed_here_as_an_input():
    inputs = {"device", "counts", "refit", "token_file"}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"effgates.cli.parsers.{name}").configure(parser)
        for action in parser._actions:
            if action.option_strings and str(action.metavar).startswith(("FILE", "FOLDER")):
                assert action.dest in {*inputs, *outputs.FILES, *outputs.FOLDERS}
