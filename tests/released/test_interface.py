"""A program written against commit e750a29 still finds its names, arguments and flags."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import effgates as eg
from effgates.service import Monitor
from tests.released.list_interface import (
    arguments_of,
    flags_of,
    installed_entry_points,
    members_of,
    pytest_flags,
)

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())
Parameter = inspect.Parameter


def parsed(arguments):
    return inspect.signature(eval(f"lambda {arguments.replace('=', '=0')}: 0"))


def refused_call(old, new):
    """Why some call that the arguments ``old`` take would fail, or change, under ``new``."""
    items, signature = list(parsed(old).parameters.values()), parsed(new)
    kinds = {item.kind for item in signature.parameters.values()}
    for item in items:
        if item.kind in (item.VAR_POSITIONAL, item.VAR_KEYWORD) and item.kind not in kinds:
            return f"{item} is gone"
    places = [item.name for item in items if item.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    now = [i.name for i in signature.parameters.values() if i.kind <= i.POSITIONAL_OR_KEYWORD]
    if now[: len(places)] != places:
        return f"the positional arguments were {places} and are {now}"
    named = [item for item in items if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)]
    only_placed = [0 for item in items if item.kind is item.POSITIONAL_ONLY]
    for given in (named, [item for item in named if item.default is item.empty]):
        try:
            signature.bind(*only_placed, **{item.name: 0 for item in given})
        except TypeError as error:
            return str(error)
    return None


def broken(name, arguments):
    module, _, path = name.partition(":")
    top, _, member = path.partition(".")
    try:
        value = pkgutil.resolve_name(f"{module}:{top}")
    except (ImportError, AttributeError) as error:
        return str(error)
    if member and not hasattr(value, member) and member not in members_of(value):
        return "it is gone"
    if arguments is None:
        return None
    now = arguments_of(getattr(value, member, None) if member else value)
    return "it cannot be called" if now is None else refused_call(arguments, now)


def test_every_public_name_is_there_and_takes_its_arguments():
    faults = {name: broken(name, arguments) for name, arguments in RELEASED["names"].items()}
    assert {name: fault for name, fault in faults.items() if fault} == {}


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a, b=, d=, *, c=, e=", True),
        ("a=, b=, c=", True),
        ("a, b=, **options", True),
        ("b, a=, *, c=", False),
        ("a, *, b=, c=", False),
        ("a, b, *, c=", False),
        ("a, b=", False),
        ("a, b=, *, c=, d", False),
    ],
)
def test_a_changed_signature_is_noticed(new, works):
    assert (refused_call("a, b=, *, c=", new) is None) == works


@pytest.mark.parametrize("name", ["effgates:gone", "effgates.gone:Device", "effgates:Device.gone"])
def test_a_missing_name_is_noticed(name):
    assert broken(name, None)


def test_the_monitor_takes_its_keywords():
    settings = {
        **{"interval": 60, "false_alarms": 0.1, "shots": 32, "setup_shots": 64, "depth": 8},
        **{"angles": [0.8], "separation": 2, "squeeze": False, "squeeze_interval": 90, "seed": 2},
    }
    assert Monitor(eg.get_executor("sim", backend="fake_manila"), **settings).round == 0


@pytest.mark.parametrize("command", RELEASED["flags"], ids=lambda command: command or "effgates")
def test_every_flag_takes_what_it_took(command):
    released, flags = RELEASED["flags"][command], flags_of(command.split())
    assert released.keys() <= flags.keys()
    wider = {None: ("?", "+", "*"), "+": ("*",), "?": ("*",), 0: ("?", "*")}
    for name, flag in flags.items():
        old = released.get(name, flag | {"required": False})
        assert flag["required"] <= old["required"], name
        assert flag["values"] in (old["values"], *wider.get(old["values"], ())), name
        if flag["choices"] is not None:
            assert old["choices"] is not None, name
            assert set(old["choices"]) <= set(flag["choices"]), name


def test_pytest_options_and_entry_points_remain():
    assert set(RELEASED["pytest"]) <= set(pytest_flags())
    assert set(RELEASED["entry_points"]) <= set(installed_entry_points())
