"""Which counts still hold after the vendor has updated the device.

A pulse whose gate was retuned is measured again, in a new batch. One whose gate's record is as it
was keeps its counts. Where no record tells, a few of its circuits run again and are compared.
"""

import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from scipy.special import chdtrc

from effgates.characterization.counts import checked_counts
from effgates.characterization.logbook import Logbook
from effgates.characterization.parallel import answers, tally
from effgates.characterization.paulis import Floats
from effgates.characterization.plan import Plan
from effgates.characterization.records import CountsFile
from effgates.characterization.sheets import Sheet, ramsey_sheets
from effgates.characterization.tasks import DEAD, Task
from effgates.device import Device, Fault, Pair
from effgates.device.retuning import Tuning, last_tuned, records_of, tuning_of
from effgates.errors import InputError, RecalibrationWarning
from effgates.executor import Executor, time_of
from effgates.jobs import receipt

_REPEATED = 6, 16
"""The least and the most circuits of a sheet that a check runs again, the deepest first."""

_ENOUGH = 6 * 8**2
"""Between those it stops at this sum of squared depths: that of six circuits of eight pulses."""

_UNLIKELY = 1e-3
"""The p-value below which a check's counts are not those of the same gate."""

_RESTLESS = Fault("recalibrated", "the vendor retuned its gate each time that it was measured")
_LISTED = 6


def check_same_device(ours: Device, theirs: Device) -> None:
    """Refuse to go on with another machine."""
    if (ours.name, ours.num_qubits) != (theirs.name, theirs.num_qubits):
        raise InputError(
            f"this experiment is for {ours.name} with {ours.num_qubits} qubits, but the executor "
            f"has {theirs.name} with {theirs.num_qubits}; start a new one"
        )


def tuning_since(
    old: Device, new: Device, pair: Pair, gate: str | None, ran_under: datetime | None = None
) -> Tuning:
    """What became of a pair's gate since counts whose earliest calibration was ``ran_under``."""
    latest = new.calibrated_at and new.calibrated_at.astimezone(UTC)
    if ran_under and ran_under == latest and old.calibrated_at != new.calibrated_at:
        return "same"
    tuned = last_tuned(new, pair, gate)
    if ran_under and tuned and latest and ran_under < tuned.astimezone(UTC) <= latest:
        return "retuned"
    if not records_of(old, pair, gate) and _view(old, pair) == _view(new, pair):
        return "same"
    return tuning_of(old, new, pair, gate)


def follow_vendor(
    logbook: Logbook,
    executor: Executor,
    request: Plan | None = None,
    *,
    seen: Collection[datetime] = (),
    give_up: bool = False,
) -> None:
    """Take on the vendor's present device, and list again whatever no longer holds.

    Args:
        logbook: It is amended, and loses no counts.
        executor: Shows the device, and runs the checks.
        request: The plan that the same arguments give now, whose pulses may be others.
        seen: The calibrations under which the last counts ran.
        give_up: Reject the pulses that no longer hold, in place of listing them again.
    """
    plan, old, new = logbook.plan, logbook.device, executor.device
    check_same_device(old, new)
    shown = new.calibrated_at and new.calibrated_at.astimezone(UTC)
    if old == new and all(stamp == shown for stamp in seen):
        return
    # Jobs ran under a calibration that the executor does not show.
    unseen = old == new and bool(shown) and any(shown and stamp > shown for stamp in seen)

    def tuning(sheets: list[Sheet], pair: Pair, gate: str | None) -> Tuning:
        if not any(logbook.known(sheet.label) for sheet in sheets):
            return "same"
        if unseen:
            return "unknown"
        return tuning_since(old, new, pair, gate, logbook.earliest(sheets))

    retuned: set[Task] = set()
    doubted: dict[Task, list[Sheet]] = {}
    for batch in range(len(plan.batches)):
        sheets = logbook.sheets(batch)
        for task in plan.current_tasks(batch):
            found = tuning(sheets, task.pair, task.pulse.instruction)
            if found == "retuned" or (request and task not in request.tasks):
                retuned.add(task)
            elif found == "unknown":
                doubted[task] = sheets
    # Static ZZ and detunings have no record of their own, so they are always checked.
    couplers = {
        pair: sheet
        for sheet in ramsey_sheets(plan, old)
        for pair in sheet.played
        if tuning([sheet], pair, None) != "same"
    }
    asked = [*(sheet for sheets in doubted.values() for sheet in sheets), *couplers.values()]
    moved = _moved(logbook, executor, list(dict.fromkeys(asked)), new)
    retuned |= {t for t, own in doubted.items() if any((s.label, t.pair) in moved for s in own)}
    shifted = [pair for pair, sheet in couplers.items() if (sheet.label, pair) in moved]

    retuned = {task for task in retuned if task.pair in new and new[task.pair].usable}
    logbook.amend(_amended(plan, request, new, retuned, [] if give_up else shifted, give_up), new)
    names = sorted(f"{task.pulse.name} on {task.pair}" for task in retuned)
    names += [f"the crosstalk of {pair}" for pair in shifted]
    if names:
        listed = ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
        outcome = "are measured again"
        if give_up:
            outcome = (
                "keep changing: such pulses are rejected, and crosstalk stays as last measured"
            )
        warnings.warn(
            f"{new.name} was recalibrated after some counts were taken. These {outcome}, and all "
            f"other counts are kept: {listed}",
            RecalibrationWarning,
            stacklevel=5,
        )


def _amended(
    plan: Plan,
    request: Plan | None,
    device: Device,
    retuned: set[Task],
    shifted: list[Pair],
    give_up: bool,
) -> Plan:
    """The plan with further batches, which are parts of those that it or ``request`` has."""
    alive = set(device.usable_pairs)
    skipped = [item for item in plan.skipped if item.kind == _RESTLESS.kind or request is None]
    skipped += request.skipped if request else ()
    skipped += [DEAD.of(task.pair, "any") for task in plan.tasks if task.pair not in alive]
    if give_up:
        skipped += [_RESTLESS.of(task.pair, task.pulse.name) for task in retuned]
    source = request or plan
    wanted = {task for task in source.tasks if task.pair in alive and not give_up}
    again = wanted - (set(plan.tasks) - retuned)
    current = (source.current_tasks(batch) for batch in range(len(source.batches)))
    ramsey = plan.ramsey
    if ramsey is not None:
        latest = (sheet.played for sheet in ramsey_sheets(plan, device))
        ramsey = replace(ramsey, batches=ramsey.batches + _parts(latest, set(shifted)))
    return replace(
        plan,
        batches=plan.batches + _parts(current, again),
        skipped=tuple(dict.fromkeys(skipped)),
        ramsey=ramsey,
    )


def _parts(batches: Iterable[Sequence], wanted: set) -> tuple[tuple, ...]:
    return tuple(filter(None, (tuple(filter(wanted.__contains__, own)) for own in batches)))


def _view(device: Device, pair: Pair) -> object:
    """All that the vendor says about a pair."""
    gates = device.gate_sets.get(pair), device.gate_sets.get(pair[::-1])
    return device.calibrated_at, gates, [device.qubits[qubit] for qubit in pair]


def _moved(
    logbook: Logbook, executor: Executor, sheets: list[Sheet], device: Device
) -> set[tuple[str, Pair]]:
    """Run each sheet's deepest circuits again, and return where the counts have changed."""
    # A gate that has died since would be refused.
    dead, chosen = set(logbook.device.usable_pairs) - set(device.usable_pairs), {}
    for sheet in sheets:
        done = [i for i, name in enumerate(sheet.names) if name in logbook.known(sheet.label)]
        sheet = replace(sheet, played=[pair for pair in sheet.played if pair not in dead])
        deepest = sorted(done, key=lambda index: -sheet.depths[index])
        needed = np.searchsorted(np.cumsum([sheet.depths[i] ** 2 for i in deepest]), _ENOUGH) + 1
        chosen[sheet] = sheet.circuits(deepest[: np.clip(needed, *_REPEATED)])
    if not (circuits := [circuit for own in chosen.values() for circuit in own]):
        return set()
    saved = receipt(executor)
    results = zip(circuits, answers(executor, circuits, logbook.plan.shots), strict=True)
    now = {c.name: checked_counts(c.name, counts, c.num_clbits) for c, counts in results}
    if (folder := logbook.folder) is not None:
        folder.keep("check", CountsFile(now, time_of(executor), device.calibrated_at))
        saved()
    moved = set()
    for sheet, own in chosen.items():
        then = logbook.known(sheet.label)
        both = np.array([[tally(side[c.name], sheet.pairs) for side in (then, now)] for c in own])
        for position, pair in enumerate(sheet.pairs if own else ()):
            if _p_value(both[:, :, position]) < _UNLIKELY:
                moved.add((sheet.label, pair))
    return moved


def _p_value(counts: Floats) -> float:
    """Pearson's test that two runs (circuits, 2, outcomes) have the same distributions."""
    outcomes = counts.sum(axis=1, keepdims=True)
    expected = counts.sum(axis=2, keepdims=True) * outcomes / outcomes.sum(axis=2, keepdims=True)
    chi2 = np.sum((counts - expected) ** 2 / np.maximum(expected, 1e-12))
    return float(chdtrc(max(np.count_nonzero(outcomes) - len(counts), 1), chi2))
