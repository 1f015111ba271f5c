"""From an experiment's counts to a device, and whether that is a success."""

from collections import Counter
from dataclasses import replace

import numpy as np

from effgates.characterization.crosstalk.shifts import fit_shifts
from effgates.characterization.diagnosis import Reversals
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.leakage import Leakage, leakage_of
from effgates.characterization.likelihood import Data
from effgates.characterization.logbook import Logbook
from effgates.characterization.methods import METHODS
from effgates.characterization.sheets import leakage_sheets
from effgates.characterization.tasks import Task
from effgates.characterization.verdict import Limits, judge
from effgates.device import Device, Fault
from effgates.device.crosstalk import CROSSTALK
from effgates.device.tables import learned
from effgates.gates import NativeGate
from effgates.progress import task as progress
from effgates.synthesis import GateSet


def fitted_device(logbook: Logbook, limits: Limits) -> Device:
    """The vendor's device with the accepted gates and crosstalk, and each rejection."""
    plan, vendor = logbook.plan, logbook.device
    gate_sets, rejections = dict(vendor.gate_sets), list(plan.skipped)
    measurements = logbook.measurements()
    leakages = _leakages(logbook)
    with progress("Fitting", len(measurements)) as advance:
        for task, data, measured_at in measurements:
            outcome = judge(
                task.pulse,
                data,
                estimate_of(logbook, task, data),
                method=plan.method,
                measured_at=measured_at,
                limits=limits,
                nominal=task.nominal(vendor),
                reported_error=task.reported_error(vendor),
                leakage=leakages.get(task),
                reversals=_reversals(logbook, task),
            )
            if isinstance(outcome, Fault):
                rejections.append(outcome.of(*task.key))
            else:
                replaced = task.replaces(vendor)
                gate_sets[task.pair] = with_gate(gate_sets[task.pair], outcome, replaced)
            advance(1)
    shifts = list(plan.reported_zz)
    if plan.ramsey is not None:
        shifts, undetermined = fit_shifts(vendor, plan.ramsey.delays, list(logbook.fringes()))
        rejections += undetermined
    rejections.sort(key=lambda rejection: rejection.pair)
    return replace(vendor, gate_sets=gate_sets, rejections=tuple(rejections)).with_crosstalk(shifts)


def estimate_of(logbook: Logbook, task: Task, data: Data) -> PulseEstimate:
    """The method's fit of one pulse."""
    plan = logbook.plan
    return METHODS[plan.method].fit(plan.setting(logbook.device, task, len(plan.rounds)), data)


def _leakages(logbook: Logbook) -> dict[Task, Leakage]:
    """What was measured directly."""
    plan, device = logbook.plan, logbook.device
    found: dict[Task, Leakage] = {}
    for batch in range(len(plan.batches)):
        if (tasks := plan.current_tasks(batch)) and (sheets := leakage_sheets(plan, device, batch)):
            tallies = logbook.tallies(sheets)
            found |= {t: leakage_of(tallies[t.pair], device, t.pair, [t.pulse]) for t in tasks}
    return found


def _reversals(logbook: Logbook, task: Task) -> Reversals:
    """A pulse's counts with the bits of all rounds reversed, and then those of each alone."""
    sheets = logbook.sheets(logbook.plan.tasks[task])[: len(logbook.plan.rounds)]
    both = [[logbook.tallies([sheet], way)[task.pair] for way in (False, True)] for sheet in sheets]
    yield "the counts", np.concatenate([ways[1] for ways in both])
    for step in range(len(sheets) if len(sheets) > 1 else 0):
        yield f"round {step + 1}", np.concatenate([w[at == step] for at, w in enumerate(both)])


def with_gate(gates: GateSet, gate: NativeGate, replaced: NativeGate | None) -> GateSet:
    """A corrected gate takes the nominal one's place, or the compiler could pick either."""
    kept = [old for old in gates if old is not replaced]
    return GateSet(
        [*kept, gate], gates.local_duration, local_error=gates.local_error, cost=gates.cost
    )


def failure_of(device: Device) -> str | None:
    """Why a characterization gave nothing to use, if that is so.

    Finding that the vendor's gates need no correction is a result, and no failure.
    """
    kinds = Counter(item.kind for item in device.rejections if item.pulse != CROSSTALK)
    if learned(device) or not device.rejections or kinds.keys() - {"dead"} == {"insignificant"}:
        return None
    first = next(item for item in device.rejections if item.pulse != CROSSTALK or not kinds)
    example = f"{first.pulse} on {first.pair}: {first.reason}"
    if not kinds:
        return None if device.crosstalk else f"no crosstalk could be measured ({example})"
    causes = ", ".join(f"{number} {kind.replace('_', ' ')}" for kind, number in kinds.most_common())
    return (
        f"no pulse was accepted, so the device has only the vendor's gates (rejected: {causes}). "
        f"The first is {example}"
    )
