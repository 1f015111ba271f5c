"""Running what is left of an experiment on an executor."""

from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.circuits import build_circuits
from effgates.characterization.logbook import Logbook
from effgates.characterization.parallel import answers
from effgates.characterization.probes import Probes
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Executor, time_of
from effgates.jobs import JobsFailedError, check_cost, receipt
from effgates.progress import task
from effgates.protocols import Metered, optional


def pending(logbook: Logbook, batch: int | None = None) -> list[QuantumCircuit]:
    """Design what can run now, of one batch or of all, and return its circuits."""
    circuits = []
    for index in range(len(logbook.plan.batches)) if batch is None else [batch]:
        logbook.design_next(index)
        if (design := logbook.current(index)) is not None:
            tasks, names = logbook.plan.batches[index], logbook.missing(design)
            circuits += build_circuits(logbook.device, tasks, design.probes, names)
    return circuits


def run_all(logbook: Logbook, executor: Executor) -> None:
    """Run each batch's rounds in turn, so that a pair's circuits are close together in time."""
    if not logbook.circuits_left:
        return
    check_same_device(logbook.device, executor.device)
    if optional(executor, Metered.check_cost):
        _check_cost(logbook, executor)
    with task("Characterizing", logbook.circuits_left) as advance:
        for batch in range(len(logbook.plan.batches)):
            while circuits := pending(logbook, batch):
                _run(logbook, executor, circuits)
                advance(len(circuits))


def check_same_device(ours: Device, theirs: Device) -> None:
    """Counts from another device, or from before a calibration, describe other gates."""
    if (ours.name, ours.calibrated_at) != (theirs.name, theirs.calibrated_at):
        raise InputError(
            f"this experiment is for {ours.name} as calibrated at {ours.calibrated_at}, but the "
            f"executor has {theirs.name} as calibrated at {theirs.calibrated_at}; start a new one"
        )


def _check_cost(logbook: Logbook, executor: Executor) -> None:
    """Circuits that are not designed yet have stand-ins of the same length."""
    plan, circuits, calls = logbook.plan, pending(logbook), 0
    for batch, tasks in enumerate(plan.batches):
        if (design := logbook.current(batch)) is not None:
            calls += len(plan.rounds) - design.round
            for depths in plan.rounds[design.round + 1 :]:
                probes = [Probes.random(np.random.default_rng(0), depths)] * len(tasks)
                names = dict.fromkeys(range(len(depths)), "later_round")
                circuits += build_circuits(logbook.device, tasks, probes, names)
    check_cost(executor, circuits, plan.shots, calls=calls)


def _run(logbook: Logbook, executor: Executor, circuits: list[QuantumCircuit]) -> None:
    names, saved = [circuit.name for circuit in circuits], receipt(executor)
    label = f"the {len(names)} circuits {names[0]} to {names[-1]}"
    try:
        results = answers(executor, circuits, logbook.plan.shots, label=label)
    except JobsFailedError as error:
        kept = {name: counts for name, counts in zip(names, error.counts, strict=False) if counts}
        _record(logbook, executor, kept, saved)
        raise
    _record(logbook, executor, dict(zip(names, results, strict=True)), saved)


def _record(logbook: Logbook, executor: Executor, counts: dict, saved: Callable[[], None]) -> None:
    stamps = (getattr(result, "calibrated_at", None) for result in counts.values())
    resumed = (getattr(result, "resumed_from", None) for result in counts.values())
    measured_at = min(filter(None, resumed), default=time_of(executor))
    logbook.add_counts(counts, measured_at, next(filter(None, stamps), None))
    if logbook.on_disk:
        saved()
