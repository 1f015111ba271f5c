"""Compare ways of compiling a workload, on the same qubits and shots."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates._utils.storage import PathLike
from effgates.benchmarks import diagnostics
from effgates.benchmarks.arms import (
    Setup,
    check_arm,
    check_device,
    default_arms,
    runnable,
)
from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.layouts import best_chain, checked_layout, pairs_among
from effgates.benchmarks.programs import compile_workload
from effgates.benchmarks.results import Comparison, Histogram, gains_of
from effgates.benchmarks.scoring import measure
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.setups import set_up_arms
from effgates.benchmarks.sweep import Sweep, connect, is_copyable
from effgates.benchmarks.workloads import WORKLOADS
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Executor, capabilities_of
from effgates.gates import NativeGate
from effgates.jobs import SHOTS_PER_SECOND
from effgates.protocols import Copyable, Simulator, reported

_PACKAGES = ("effgates", "qiskit", "qiskit-aer", "qiskit-dynamics", "qiskit-ibm-runtime", "mthree")


@one_blas_thread()
def compare(
    workload: str,
    executor: Executor,
    qubits: int | Iterable[int] = 10,
    *,
    arms: Iterable[str] | None = None,
    shots: int | None = None,
    seed: int = 1,
    steps: int = 15,
    approximate: bool = False,
    decoupling: bool = True,
    mitigation: bool = True,
    one_pulse: bool = False,
    method: str = "amplified",
    setup_shots: int = 1024,
    layout: Sequence[int] | None = None,
    devices: Mapping[str, Device] | None = None,
    error_budget: bool = False,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Compile ``workload`` with each arm at each width in ``qubits``, run it and score it.

    Approximation, dynamical decoupling and readout mitigation apply to all arms or to none.
    ``one_pulse`` gives fitted Rx pulses to every arm that has none of its own.
    ``steps`` is the deepest Trotter circuit. ``method`` and ``setup_shots`` go to ``characterize``;
    the shots are more than its default, since a fit's error adds up over repeated gates.
    ``devices`` gives an arm a device that is already characterized. Points are saved in the folder
    ``checkpoint``, from which the same call resumes. A simulator's points run on ``workers`` local
    processes, or on the Dask cluster at ``scheduler``, with the same results.
    """
    if workload not in WORKLOADS:
        raise InputError(f"unknown workload {workload!r}; choose from {', '.join(WORKLOADS)}")
    work, vendor = WORKLOADS[workload], executor.device
    store = Checkpoint(checkpoint)
    if arms is None:
        usable = vendor.usable_pairs
        usual = [*default_arms(executor, usable), *runnable(work.arms, executor, usable)]
        arms = store.stored_settings.get("arms", usual)
    settings = Settings(
        workload,
        tuple(qubits) if isinstance(qubits, Iterable) else (qubits,),
        (arms,) if isinstance(arms, str) else tuple(arms),
        work.shots if shots is None else shots,
        seed,
        steps,
        approximate,
        decoupling,
        mitigation,
        method,
        setup_shots,
        None if layout is None else tuple(layout),
        one_pulse,
    )
    layouts = {
        width: best_chain(vendor, width)
        if settings.layout is None
        else checked_layout(vendor, settings.layout, width, line=work.routed)
        for width in settings.qubits
    }
    pairs = _pairs(vendor, layouts)
    for arm in settings.arms:
        check_arm(arm, executor, pairs)
    for arm, device in (devices or {}).items():
        check_device(arm, device, vendor, pairs, settings)
    _check_running(executor, error_budget, workers, scheduler)

    described = _describe(executor)
    supplied = {arm: _digest(device) for arm, device in (devices or {}).items()}
    identity = asdict(settings) | described | {"supplied devices": supplied}
    layouts = store.start(identity, layouts, {})
    pairs = _pairs(vendor, layouts)
    given = {arm: Setup(device, None) for arm, device in (devices or {}).items()}
    setups = set_up_arms(executor, pairs, layouts, settings, store, given)
    devices = {arm: setup.device for arm, setup in setups.items()}
    programs = store.programs(
        "run", devices, partial(compile_workload, settings, vendor, devices, layouts)
    )
    sweep = Sweep(executor, settings.shots, store, workers, scheduler)
    scores = measure(programs, sweep, settings, description=f"Running {workload}")
    samples, widest = scores.samples, settings.qubits[-1]
    times = {sample.calibrated_at or vendor.calibrated_at for sample in samples.values()}
    return Comparison(
        settings,
        described,
        _versions(),
        tuple(sorted(time.isoformat() for time in times if time)),
        layouts,
        {arm: s.shots and s.shots / SHOTS_PER_SECOND for arm, s in setups.items()},
        scores.rows,
        gains_of(scores.rows, work),
        scores.observations,
        tuple(
            Histogram(p.arm, p.qubits, p.label, samples[p.key].most_frequent(10))
            for p in programs
            if work.target and p.label == work.target(p.qubits)
        ),
        work.ideal and work.ideal(widest, settings),
        diagnostics.methods_used(programs, samples),
        diagnostics.truncation_errors(programs, samples, devices, layouts[widest], sweep, settings),
        diagnostics.error_budget(programs, sweep, settings) if error_budget else (),
        devices,
        tuple(store.notes()),
    )


def _pairs(vendor: Device, layouts: Mapping[int, Sequence[int]]) -> list[Pair]:
    return sorted({pair for chain in layouts.values() for pair in pairs_among(vendor, chain)})


def _check_running(
    executor: Executor, error_budget: bool, workers: int | None, scheduler: str | None
) -> None:
    """Refuse now what would otherwise fail after the characterization."""
    if error_budget and not reported(executor, Simulator.noise_sources, ()):
        raise InputError("an error budget needs a simulator whose noise can be switched off")
    if workers is not None:
        integer("workers", workers, least=1, most=1024)
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or a scheduler, not both")
        if not is_copyable(executor):
            raise InputError("a scheduler needs a simulator; this executor runs its own jobs")
        connect(scheduler).close()


def provenance_of(executor: Executor) -> dict[str, Any]:
    """The executor and the versions of packages, as JSON values."""
    return {"executor": _describe(executor), "versions": _versions()}


def _describe(executor: Executor) -> dict[str, Any]:
    described = {
        "executor": type(executor).__name__,
        "device": executor.device.name,
        "simulated": capabilities_of(executor).simulated,
    }
    if is_copyable(executor):
        # A simulator's options and chip decide its results. Those of hardware may hold an account.
        options = reported(executor, Copyable.options, {})
        described |= {f"executor {name}": value for name, value in options.items()}
        described["device digest"] = _digest(executor.device)
    return described


def _digest(device: Device) -> str:
    """Of the device's numbers and not of its file, whose format a later release may change."""
    numbers: list[Any] = [(q.t1, q.t2, q.sx_error, q.readout_errors) for q in device.qubits]
    for pair, gates in device.gate_sets.items():
        for gate in gates:
            matrix = gate.unitary.round(9) + 0 if isinstance(gate, NativeGate) else np.zeros(0)
            numbers.append((pair, gate.name, gate.duration, gate.error, matrix.tolist()))
    return sha256(repr(numbers).encode()).hexdigest()[:16]


def _versions() -> dict[str, str]:
    found = {"python": python_version()}
    for package in (*_PACKAGES, "numpy"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
