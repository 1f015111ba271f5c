"""Help is quick, readable and true."""

import json
import subprocess
import sys
from dataclasses import fields

import pytest

from effgates.benchmarks.arms import ARMS
from effgates.benchmarks.studies import STUDIES
from effgates.benchmarks.workloads import WORKLOADS
from effgates.characterization import Limits
from effgates.characterization.export import SUFFIXES
from effgates.characterization.methods import METHODS
from effgates.cli import choices, main
from effgates.cli.parsers import COMMANDS, build_parser
from effgates.device.access import TOKEN_VARIABLE
from effgates.files.circuits import FORMATS
from effgates.service.monitor.state import MonitorSettings

PROGRAM = """
import json, sys
from effgates.cli import main
for words, status in json.loads(sys.argv[1]):
    try:
        main(words)
    except SystemExit as stop:
        assert stop.code == status, words
    else:
        raise AssertionError(words)
print(*sys.modules)
"""


def test_help_and_usage_errors_import_nothing_heavy():
    calls = [(["--help"], 0), (["--version"], 0), ([], 2), (["nothing"], 2)]
    calls += [([name, "--help"], 0) for name in COMMANDS]
    calls += [([name, "--nothing"], 2) for name in COMMANDS]
    command = [sys.executable, "-c", PROGRAM, json.dumps(calls)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    loaded = set(output.splitlines()[-1].split())
    assert "effgates.cli.parsers.bench" in loaded
    assert not loaded & {"numpy", "scipy", "qiskit", "numba", "pydantic", "matplotlib", "rich"}


@pytest.mark.parametrize(
    ("copy", "original"),
    [
        ("ARMS", ARMS),
        ("WORKLOADS", WORKLOADS),
        ("STUDIES", STUDIES),
        ("METHODS", METHODS),
        ("LIMITS", [item.name for item in fields(Limits)]),
        ("CIRCUIT_FORMATS", FORMATS),
        ("EXPORT_FORMATS", SUFFIXES),
    ],
)
def test_help_lists_the_real_names(copy, original):
    assert getattr(choices, copy) == tuple(original)


def test_help_gives_the_real_defaults():
    assert choices.TOKEN_VARIABLE == TOKEN_VARIABLE
    for name, default in choices.MONITOR_DEFAULTS.items():
        assert getattr(MonitorSettings, name) == default, name


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_help_fits_100_columns_of_a_wide_terminal(words, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        main([*words, "--help"])
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 100


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_parses_and_the_usage_names_what_is_required(name):
    parser = build_parser()
    assert parser.parse_args([name, *COMMANDS[name].example.split()]).command == name
    for action in parser._subparsers._group_actions[0].choices[name]._actions:
        assert action.help, action.dest
        if action.required:
            assert (action.option_strings or [action.metavar])[0] in COMMANDS[name].usage
