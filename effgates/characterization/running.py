"""Running what is left of an experiment on an executor."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.logbook import Logbook
from effgates.characterization.parallel import answers
from effgates.characterization.plan import Plan
from effgates.characterization.probes import Probes
from effgates.characterization.recalibration import follow_vendor
from effgates.characterization.records import Design
from effgates.characterization.sheets import Sheet, leakage_sheets, probe_sheet, ramsey_sheets
from effgates.executor import Executor, capabilities_of, time_of
from effgates.jobs import JobsFailedError, check_cost, receipt
from effgates.progress import task
from effgates.protocols import Clocked, Metered, Replayable, optional

_PASSES = 3
"""A pulse that the vendor retunes during each of this many measurements is given up."""


def pending(logbook: Logbook) -> list[QuantumCircuit]:
    """Design what can run now, and return its circuits."""
    sheets = [s for batch in range(len(logbook.plan.batches)) for s in _next(logbook, batch)]
    return _missing(logbook, sheets + ramsey_sheets(logbook.plan, logbook.device))


def run_all(logbook: Logbook, executor: Executor, request: Plan | None = None) -> None:
    """Run all that lacks counts, and again whatever the vendor has retuned since it ran.

    ``request`` is the plan that the same arguments give under the vendor's present calibration.
    """
    follow_vendor(logbook, executor, request)
    for number in range(1, _PASSES + 1):
        if not logbook.circuits_left:
            return
        if optional(executor, Metered.check_cost):
            _check_cost(logbook, executor)
        with task("Characterizing", logbook.circuits_left) as advance:
            stamps = set(_run_once(logbook, executor, advance))
        known = logbook.device.calibrated_at
        moved = any(not known or stamp > known.astimezone(UTC) for stamp in stamps)
        if moved and (refresh := optional(executor, Clocked.refresh)):
            refresh()
        follow_vendor(logbook, executor, seen=stamps, give_up=number == _PASSES)


def _next(logbook: Logbook, batch: int) -> list[Sheet]:
    """The sheet of a batch's next round, designed if need be. Leakage goes with the last."""
    logbook.design_next(batch)
    design = logbook.current(batch)
    plan, device = logbook.plan, logbook.device
    sheets = [] if design is None else [probe_sheet(plan, device, design)]
    if design is None or design.round == len(plan.rounds) - 1:
        sheets += leakage_sheets(plan, device, batch)
    return sheets


def _missing(logbook: Logbook, sheets: list[Sheet]) -> list[QuantumCircuit]:
    return [circuit for sheet in sheets for circuit in sheet.circuits(logbook.missing(sheet))]


def _calls(logbook: Logbook) -> Iterator[list[Sheet]]:
    """The sheets of each call of the executor in an unbroken run, designed as they fall due.

    A batch's rounds follow each other, so that a pair's circuits are close together in time.
    Crosstalk comes last, since detunings drift fastest.
    """
    for batch in range(len(logbook.plan.batches)):
        for step in range(rounds := len(logbook.plan.rounds)):
            if step == logbook.next_round(batch):
                logbook.design_next(batch)
            if (batch, step) in logbook.designs:
                sheets = logbook.sheets(batch)
                yield sheets[step:] if step == rounds - 1 else [sheets[step]]
    yield ramsey_sheets(logbook.plan, logbook.device)


def _run_once(
    logbook: Logbook, executor: Executor, advance: Callable[[int], None]
) -> Iterator[datetime]:
    """Run what lacks counts, and yield the vendor's calibrations under which it ran."""
    stream, resume = None, optional(executor, Replayable.resume_shots)
    free = resume is not None and capabilities_of(executor).simulated
    for sheets in _calls(logbook):
        ends = [logbook.records[s.label].stream for s in sheets if s.label in logbook.records]
        if not (circuits := _missing(logbook, sheets)):
            stream = ends[-1] if ends else stream
            continue
        wanted = {circuit.name for circuit in circuits}
        if free and any(ends) and all(len(sheet.played) == len(sheet.pairs) for sheet in sheets):
            # One file of a call is lost. Its shots come again only in their place among the rest.
            circuits = [c for sheet in sheets for c in sheet.circuits(range(len(sheet.names)))]
        if stream and resume:
            resume(stream)
        stream = None
        yield from _run(logbook, executor, circuits, wanted)
        advance(len(wanted))


def _check_cost(logbook: Logbook, executor: Executor) -> None:
    """Circuits that are not designed yet have stand-ins of the same length."""
    plan, circuits = logbook.plan, pending(logbook)
    calls = int(any(map(logbook.missing, ramsey_sheets(plan, logbook.device))))
    for batch, tasks in enumerate(plan.batches):
        if (design := logbook.current(batch)) is not None:
            calls += len(plan.rounds) - design.round
            for step in range(design.round + 1, len(plan.rounds)):
                probes = [Probes.random(np.random.default_rng(0), plan.rounds[step])] * len(tasks)
                stand_in = logbook.designs.get((batch, step))
                stand_in = stand_in or Design.from_probes(batch, step, probes)
                circuits += _missing(logbook, [probe_sheet(plan, logbook.device, stand_in)])
                if step == len(plan.rounds) - 1:
                    circuits += _missing(logbook, leakage_sheets(plan, logbook.device, batch))
        elif any(map(logbook.missing, leakage_sheets(plan, logbook.device, batch))):
            calls += 1
    check_cost(executor, circuits, plan.shots, calls=calls)


def _run(
    logbook: Logbook, executor: Executor, circuits: list[QuantumCircuit], wanted: set[str]
) -> list[datetime]:
    names, saved = [circuit.name for circuit in circuits], receipt(executor)
    before = executor.device.calibrated_at

    def record(counts: dict) -> list[datetime]:
        counts = {name: result for name, result in counts.items() if name in wanted}
        given = (getattr(result, "calibrated_at", None) or before for result in counts.values())
        stamps = [stamp.astimezone(UTC) for stamp in given if stamp]
        resumed = (getattr(result, "resumed_from", None) for result in counts.values())
        measured_at = min(filter(None, resumed), default=time_of(executor))
        position = logbook.folder and optional(executor, Replayable.shots_position)
        stream = position() if position else None
        logbook.add_counts(counts, measured_at, min(stamps, default=None), stream)
        if logbook.folder is not None:
            saved()
        return stamps

    what = f"the {len(names)} circuits {names[0]} to {names[-1]}"
    try:
        results = answers(executor, circuits, logbook.plan.shots, label=what)
    except JobsFailedError as error:
        record({name: counts for name, counts in zip(names, error.counts, strict=False) if counts})
        raise
    return record(dict(zip(names, results, strict=True)))
