"""The optional members of an executor: all of a Protocol, a part of one, or through a wrapper."""

import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

import effgates
from effgates import protocols
from effgates.errors import InputError
from effgates.executor import device_of
from effgates.jobs import check_cost, finish, receipt
from effgates.protocols import Metered, ShowsSchedules, optional, reported, supports
from effgates_hardware import IBMExecutor
from effgates_sim import SimExecutor


class Forwarding:
    def __init__(self, inner):
        self._inner = inner

    def __getattr__(self, name):
        return getattr(self._inner, name)


@pytest.mark.parametrize("wrap", [lambda executor: executor, Forwarding])
def test_any_part_of_a_protocol_is_used(wrap):
    calls = []
    executor = wrap(SimpleNamespace(finish=lambda: calls.append("finish"), budget=3.0))
    check_cost(executor, [], 1)
    receipt(executor)()
    finish(executor)
    assert calls == ["finish"]
    assert optional(executor, Metered.check_total) is None
    assert [reported(executor, m, 0) for m in (Metered.budget, Metered.spent)] == [3.0, 0]
    assert not supports(executor, Metered)
    assert supports(wrap(SimpleNamespace(schedule=print, x_pulse=print)), ShowsSchedules)


@pytest.mark.parametrize(
    ("executor", "names"),
    [
        (SimExecutor, ["OffersPulses", "ShowsSchedules", "Copyable", "Simulator"]),
        (IBMExecutor, ["OffersPulses", "Metered"]),
    ],
)
def test_our_executors_have_the_protocols_arguments(executor, names):
    for protocol in (getattr(protocols, name) for name in names):
        assert supports(executor, protocol)
        for name, member in vars(protocol).items():
            if inspect.isfunction(member) and not name.startswith("_"):
                theirs = inspect.signature(getattr(executor, name)).parameters
                assert set(inspect.signature(member).parameters) <= set(theirs)


def test_what_is_no_executor_is_refused():
    with pytest.raises(InputError, match="must have a device and a run method"):
        device_of("sim")


def test_only_the_protocols_probe_an_executor():
    probe = re.compile(r'(has|get)attr\([\w.(]*executor\)?, "')
    files = Path(effgates.__file__).parent.rglob("*.py")
    assert [path.name for path in files if probe.search(path.read_text(encoding="utf-8"))] == []
