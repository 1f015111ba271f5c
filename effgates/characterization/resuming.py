"""Opening a saved experiment, and deciding whether a call may go on with it."""

import json
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TypeVar

from effgates.characterization.logbook import Logbook
from effgates.characterization.plan import Plan
from effgates.characterization.recalibration import check_same_device, tuning_since
from effgates.characterization.records import DESIGN, PLAN, Folder, label
from effgates.device import Device
from effgates.errors import InputError

_Content = TypeVar("_Content")

_REPEAT = "repeat the command or call that started the experiment, with the same settings"


class OtherExperimentError(InputError):
    """A folder holds a sound experiment, but not the one that was asked for."""


def read_logbook(folder: Folder, plan: Plan | None = None, device: Device | None = None) -> Logbook:
    """Load and check what a folder holds. ``plan`` and ``device`` stand in for missing files."""
    if folder.plan.exists() or plan is None:
        if not folder.plan.exists():
            raise InputError(f"{folder.path} holds no experiment: it has no {folder.plan.name}")
        plan = _read(PLAN.load, folder.plan, "no counts are lost")
    if folder.vendor.exists() or device is None:
        device = _read(Device.load, folder.vendor, "no counts are lost")
    for task in plan.tasks:
        if task.pair not in device:
            raise InputError(f"{folder.plan}: pair {task.pair} is not in {folder.vendor}")
    logbook, lost = Logbook(plan, device), "only its circuits run again"
    for batch, step in product(range(len(plan.batches)), range(len(plan.rounds))):
        probes, counts = folder.probes(label(batch, step)), folder.counts(label(batch, step))
        if probes.exists():
            design = logbook.designs[batch, step] = _read(DESIGN.load, probes, "it is made again")
            found = design.batch, design.round, len(design.angles), list(design.repetitions)
            if found != (batch, step, len(plan.batches[batch]), plan.rounds[step]):
                raise InputError(f"{probes} does not belong to {folder.plan}")
            if counts.exists():
                _read(logbook.add_file, counts, lost)
        elif counts.exists():
            _design_again(logbook, batch, counts)
    for sheet in logbook.fixed_sheets():
        if (counts := folder.counts(sheet.label)).exists():
            _read(logbook.add_file, counts, lost)
    logbook.folder = folder
    return logbook


def resume(folder: Folder, request: Plan, device: Device) -> Logbook:
    """The experiment in ``folder``, if it is the one that ``request`` describes.

    Raises:
        OtherExperimentError: Its settings, pulses or executor are others.
        InputError: One of its files is damaged.
    """
    # A lost vendor.json leaves the earlier calibration unknown, so that counts are checked.
    logbook = read_logbook(folder, request, replace(device, calibrated_at=None, gate_records=()))
    try:
        check_same_device(logbook.device, device)
    except InputError as error:
        raise OtherExperimentError(f"{folder.path}: {error}") from None
    differences = logbook.plan.differences(request)
    if _other_pulses(logbook, request, device):
        differences.append("other pairs or pulses")
    if differences:
        raise OtherExperimentError(
            f"{folder.path} holds an experiment with {', '.join(differences)}; "
            "repeat its settings to resume it, or use another folder"
        )
    if not (folder.plan.exists() and folder.vendor.exists()):
        folder.amend(logbook.plan, logbook.device)
    for design in logbook.designs.values():
        if not (path := folder.probes(design.label)).exists():
            DESIGN.save(path, design)
    return logbook


def _other_pulses(logbook: Logbook, request: Plan, device: Device) -> bool:
    """Whether the pulses differ by more than the vendor's updates explain."""
    saved, old = logbook.plan, logbook.device
    assert logbook.folder is not None
    if not logbook.folder.plan.exists():
        batches = len(saved.batches), len(saved.ramsey.batches) if saved.ramsey else 0
        later = f"batch{batches[0] + 1}_round*.json", f"crosstalk{batches[1] + 1}.*.json"
        if any(any(logbook.folder.path.glob(pattern)) for pattern in later):
            return True
        # First rounds follow from the seed, the pair and the pulse's name.
        first = (design for design in logbook.designs.values() if not design.round)
        return any(design.names != logbook.designed(design.batch, 0).names for design in first)
    steady = set(old.usable_pairs) & set(device.usable_pairs)
    ours, theirs = (
        {task.key: task for tasks in plan.batches for task in tasks if task.pair in steady}
        for plan in (saved, request)
    )
    if ours.keys() != theirs.keys():
        return True
    if old == device and ours == theirs and len(saved.tasks) == sum(map(len, saved.batches)):
        revived = len(saved.batches) > len(request.batches)
        return saved.batches != request.batches and not revived
    return any(
        task != theirs[key] and tuning_since(old, device, task.pair, None) == "same"
        for key, task in ours.items()
    )


def _design_again(logbook: Logbook, batch: int, counts: Path) -> None:
    """A lost design follows from the plan. Its circuits' names show whether it is the same."""
    logbook.design_next(batch)
    try:
        logbook.add_file(counts)
    except InputError as error:
        raise InputError(
            f"{error}. The design of these counts is lost, so delete that file too and {_REPEAT}"
        ) from None


def _read(load: Callable[[Path], _Content], path: Path, outcome: str) -> _Content:
    """``load(path)``. If the file is cut short or missing, the error says how to go on."""
    try:
        return load(path)
    except InputError as error:
        try:
            json.loads(path.read_bytes())
        except FileNotFoundError:
            raise InputError(f"{error}. To go on, {_REPEAT}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{error}. To go on, delete it and {_REPEAT}: {outcome}") from None
        except OSError:
            pass
        raise
