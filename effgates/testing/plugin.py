"""The plugin's options, marker and fixtures."""

import argparse
import math
from collections.abc import Generator
from typing import Any

import pytest

from effgates.cli.options import QPU_OPTIONS, executor_from
from effgates.device import Device, Pair
from effgates.errors import EffgatesError
from effgates.executor import Executor, capabilities_of
from effgates.jobs import BudgetError, DryRun, finish
from effgates.protocols import Metered, reported
from effgates.testing.needs import require

_EXECUTOR = pytest.StashKey[Executor]()
_PRICED = pytest.StashKey[float]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("effgates")
    group.addoption(
        "--executor", default="sim", help="sim, ibm, qibolab or a lab's own (default: sim)"
    )
    group.addoption("--backend", help="the device's name (default for sim: fake_brisbane)")
    group.addoption("--executor-seed", type=int, default=1, help="the executor's seed (default: 1)")
    group.addoption(
        "--executor-only", action="store_true", help="run only the tests that use the executor"
    )
    for name, settings in QPU_OPTIONS.items():
        group.addoption(f"--qpu-{name.replace('_', '-')}", **settings)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "needs(*needs): skip unless the executor has pulses, schedules or fractional gates, "
        "or is simulated",
    )


def pytest_sessionstart(session: pytest.Session) -> None:
    """Stop before any test when the executor that was asked for is not to be had."""
    config = session.config
    if config.getoption("executor") == "sim" and not config.getoption("backend"):
        return
    try:
        executor = _executor_of(config)
    except EffgatesError as error:
        raise pytest.UsageError(str(error)) from None
    budget = reported(executor, Metered.budget, math.inf)
    if config.getoption("numprocesses", None) and budget < math.inf:
        raise pytest.UsageError("each worker of -n would spend the whole QPU budget; leave out -n")


def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    """After anything but a pass, the journal keeps the jobs for the next attempt."""
    if exitstatus == pytest.ExitCode.OK and _EXECUTOR in session.config.stash:
        finish(session.config.stash[_EXECUTOR])


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    """Say what the tests ran on, so that a simulation is never taken for hardware."""
    if _EXECUTOR in config.stash:
        executor = config.stash[_EXECUTOR]
        kind = "simulated" if capabilities_of(executor).simulated else "real hardware"
        seconds = reported(executor, Metered.spent, None)
        spent = "" if seconds is None else f", {seconds:.1f} s of QPU time"
        terminalreporter.write_line(f"effgates ran on {executor.device.name} ({kind}{spent})")
    if _PRICED in config.stash:
        terminalreporter.write_line(
            f"dry run, nothing submitted: at least {config.stash[_PRICED]:.1f} s of QPU time, "
            "counting each test up to its first submission"
        )


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if config.getoption("executor_only"):
        config.hook.pytest_deselected(items=[item for item in items if not _uses_executor(item)])
        items[:] = filter(_uses_executor, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    return (yield from _minding_qpu_time(item))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    return (yield from _minding_qpu_time(item))


@pytest.fixture(scope="session")
def executor(pytestconfig: pytest.Config) -> Executor:
    """The executor that ``--executor`` and ``--backend`` name."""
    return _executor_of(pytestconfig)


@pytest.fixture
def vendor_device(executor: Executor) -> Device:
    """The executor's device, with its calibrated gates only."""
    return executor.device


@pytest.fixture
def best_pair(executor: Executor) -> Pair:
    """Of the pairs with the most gates, the one with the least reported gate and readout error."""
    device = executor.device

    def error(pair: Pair) -> float:
        gates = [gate.error for gate in device[pair].gates if isinstance(gate.error, float)]
        readout = [max(device.qubits[qubit].readout_errors or (0.0,)) for qubit in pair]
        return 5 * max(gates, default=0.0) + sum(readout)

    return min(device.usable_pairs, key=lambda pair: (-len(device[pair]), error(pair)))


@pytest.fixture(autouse=True)
def _skip_unmet_needs(request: pytest.FixtureRequest) -> None:
    for marker in request.node.iter_markers("needs"):
        require(request.getfixturevalue("executor"), *marker.args)


def _executor_of(config: pytest.Config) -> Executor:
    if _EXECUTOR not in config.stash:
        arguments = argparse.Namespace(
            executor=config.getoption("executor"),
            backend=config.getoption("backend"),
            seed=config.getoption("executor_seed"),
            **{name: config.getoption(f"qpu_{name}") for name in QPU_OPTIONS},
        )
        config.stash[_EXECUTOR] = executor_from(arguments)
    return config.stash[_EXECUTOR]


def _uses_executor(item: pytest.Item) -> bool:
    return "executor" in getattr(item, "fixturenames", ()) or any(item.iter_markers("needs"))


def _minding_qpu_time(item: pytest.Item) -> Generator[None, None, None]:
    """A spent budget ends the session. In a dry run, tests skip with their cost as the reason."""
    try:
        return (yield)
    except BudgetError as error:
        pytest.exit(str(error), returncode=pytest.ExitCode.TESTS_FAILED)
    except DryRun as estimate:
        if item.config.getoption("qpu_dry_run"):
            item.config.stash[_PRICED] = item.config.stash.get(_PRICED, 0.0) + estimate.seconds
            pytest.skip(str(estimate))
        raise
