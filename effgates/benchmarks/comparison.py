"""Compare ways of compiling a workload, on the same qubits and shots."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from qiskit import QuantumCircuit

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates._utils.locks import hold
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
from effgates.benchmarks.programs import compile_workload, cutoff_notes
from effgates.benchmarks.provenance import describe, inputs_of, versions
from effgates.benchmarks.repeats import combined
from effgates.benchmarks.results import Comparison, Histogram, gains_of
from effgates.benchmarks.scoring import measure
from effgates.benchmarks.settings import MAX_SHOTS, Settings
from effgates.benchmarks.setups import set_up_arms
from effgates.benchmarks.sweep import Sweep, connect, is_copyable
from effgates.benchmarks.workloads import WORKLOADS, workload_of
from effgates.benchmarks.workloads.own import SHOTS, own_workload
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.jobs import SHOTS_PER_SECOND, check_total
from effgates.protocols import Simulator, reported


@one_blas_thread()
def compare(
    workload: str | QuantumCircuit,
    executor: Executor,
    qubits: int | Iterable[int] | None = None,
    *,
    arms: Iterable[str] | None = None,
    shots: int | None = None,
    seed: int = 1,
    seeds: int = 1,
    routing: str = "shared",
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
    """Compile a workload or a circuit in several ways, called arms, run each and score it.

    Args:
        workload: A name in ``WORKLOADS``, such as ``"qft"``, or your own ``QuantumCircuit``. That
            is scored by the total variation distance of its outcomes from the ideal ones.
        executor: Runs the set-up and the circuits.
        qubits: One width or several; by default 10, or that of your circuit.
        arms: Names in ``ARMS``. By default ``default``, ``efficient``, ``calibrated`` and the
            controls that the executor can run.
        shots: For each circuit; by default the workload's.
        seed: Seeds the routing, the set-up and a simulator's shots.
        seeds: Repeats the whole comparison, set-up included, with this many seeds from ``seed``
            on. A gain's interval then holds the gain of every seed.
        routing: With ``"shared"`` all arms start from Qiskit's routing, and with ``"own"``
            effgates' arms use its router.
        steps: The most Trotter steps of ``tfim``.
        approximate: Lets every arm trade exactness against gate error, with one cut-off of small
            rotations for all.
        decoupling: Echoes idle qubits. Qiskit's arms run with our decoupling and with Qiskit's
            context-aware pass, and are scored by the better. Compensation always decouples.
        mitigation: Corrects readout error with M3.
        one_pulse: Gives fitted Rx pulses to every arm that has none of its own.
        method: Of ``characterize``.
        setup_shots: Of ``characterize``. They are more than its default, since a fit's error adds
            up over repeated gates.
        layout: The device's qubits; by default the line with the least reported error.
        devices: For an arm, a device that is already characterized.
        error_budget: Repeats the narrowest circuits with each source of noise alone.
        checkpoint: A folder for the devices, circuits and counts, from which the same call resumes.
        workers: Local processes for a simulator's circuits; by default as many as pay.
        scheduler: The address of a Dask cluster, in place of local processes.

    Returns:
        Each arm's metrics, duration in seconds and gates, and its gain over ``default``.

    Raises:
        InputError: An option is wrong, or ``checkpoint`` belongs to other settings. Nothing ran.
        ExecutorError: The executor failed, or the work would exceed its budget.
    """
    own = None
    if isinstance(workload, QuantumCircuit):
        work = own = own_workload(
            workload, integer("shots", shots or SHOTS, least=1, most=MAX_SHOTS)
        )
        if qubits not in (None, own.width, [own.width]):
            raise InputError(f"qubits is {qubits}, but the circuit acts on {own.width}")
        workload, qubits = "circuit", own.width
    elif isinstance(workload, str) and workload in WORKLOADS:
        work = WORKLOADS[workload]
    else:
        raise InputError(
            f"unknown workload {workload!r:.80}; give a circuit, or one of {', '.join(WORKLOADS)}"
        )
    if arms is None:
        usable = executor.device.usable_pairs
        usual = [*default_arms(executor, usable), *runnable(work.arms, executor, usable)]
        arms = Checkpoint(checkpoint).stored_settings.get("arms", usual)
    settings = Settings(
        workload,
        tuple(qubits) if isinstance(qubits, Iterable) else (10 if qubits is None else qubits,),
        (arms,) if isinstance(arms, str) else tuple(arms),
        work.shots if shots is None else shots,
        seed,
        steps,
        approximate,
        decoupling,
        mitigation and not work.measures_midway,
        method,
        setup_shots,
        None if layout is None else tuple(layout),
        one_pulse,
        routing,
        seeds,
        own,
    )
    _check_running(executor, error_budget, workers, scheduler)
    once = partial(_compare_once, executor, devices or {}, workers, scheduler)
    repeats = {}
    for index in range(settings.seeds):
        # The first seed has the folder itself, so that more seeds can be added to a finished run.
        folder = checkpoint and index and Path(checkpoint, f"seed-{seed + index}")
        alone = replace(settings, seed=seed + index, seeds=1)
        budget = error_budget and not index
        repeats[f"Seed {alone.seed}"] = partial(once, alone, folder or checkpoint, budget)
    with nullcontext() if checkpoint is None else hold(checkpoint, folder=True):
        if len(repeats) > 1:
            check_total(executor, repeats)
        results = [repeat() for repeat in repeats.values()]
    return results[0] if len(results) == 1 else combined(results)


def _compare_once(
    executor: Executor,
    supplied: Mapping[str, Device],
    workers: int | None,
    scheduler: str | None,
    settings: Settings,
    checkpoint: PathLike | None,
    error_budget: bool,
) -> Comparison:
    work, vendor = workload_of(settings), executor.device
    layouts = {
        width: best_chain(vendor, width)
        if settings.layout is None
        else checked_layout(vendor, settings.layout, width, line=work.routed)
        for width in settings.qubits
    }
    for arm in settings.arms:
        check_arm(arm, executor, _pairs(vendor, layouts))
    for arm, device in supplied.items():
        check_device(arm, device, vendor, _pairs(vendor, layouts), settings)

    store, described = Checkpoint(checkpoint), describe(executor)
    identity = (
        settings.record() | described | inputs_of(executor, supplied, _pairs(vendor, layouts))
    )
    layouts = store.start(identity, layouts, {"routing": Settings.routing})
    if described["simulated"]:
        store.check_chip(vendor, settings.arms)
    given = {arm: Setup(device, None) for arm, device in supplied.items()}
    setups = set_up_arms(executor, _pairs(vendor, layouts), layouts, settings, store, given)
    devices = {arm: setup.device for arm, setup in setups.items()}
    compiling = partial(compile_workload, variants=True, version_1=store.is_version_1)
    programs = store.programs(
        "run", devices, partial(compiling, settings, vendor, devices, layouts)
    )
    sweep = Sweep(executor, settings.shots, store, workers, scheduler)
    scores = measure(programs, sweep, settings, description=f"Running {settings.workload}")
    programs, samples, widest = list(scores.programs), scores.samples, settings.qubits[-1]
    times = {sample.calibrated_at or vendor.calibrated_at for sample in samples.values()}
    return Comparison(
        settings,
        described,
        versions(),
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
        (*store.notes(), *work.notes, *cutoff_notes(programs)),
        context_aware=tuple(dict.fromkeys((p.arm, p.qubits) for p in programs if p.variant)),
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
