"""Taking a lab's counts into an experiment: in any form and bit order, or over wrong ones."""

import os
from datetime import datetime

from effgates.characterization.lab_counts import LabCounts, read_counts
from effgates.characterization.logbook import Logbook
from effgates.characterization.running import pending
from effgates.characterization.sheets import Sheet, leakage_sheets, probe_sheet, ramsey_sheets
from effgates.errors import InputError


def take_counts(
    logbook: Logbook, source: object, when: datetime | None, *, replace: bool, reverse_bits: bool
) -> None:
    """Add what :meth:`Experiment.add_counts` was given."""
    given = read_counts(source)
    try:
        logbook.add_counts(
            _by_name(logbook, given, replace),
            when or given.measured_at,
            given.calibrated_at,
            replace=replace,
            reverse_bits=reverse_bits,
        )
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            raise InputError(f"{source}: {error}") from None
        raise


def _by_name(logbook: Logbook, given: LabCounts, replace: bool) -> dict[str, object]:
    """Counts in order are those of the pending circuits, or of the ones that they replace."""
    if given.has_names_among(name for sheet in logbook.sheets() for name in sheet.names):
        return dict(zip(given.names, given.counts, strict=True))
    if not replace:
        names = [circuit.name for circuit in pending(logbook)]
        return dict(zip(names, given.in_order(len(names)), strict=True))
    rounds = [names for names in _rounds(logbook) if len(names) == len(given.counts)]
    if len(rounds) != 1:
        raise InputError(
            f"{len(given.counts)} counts without names are not those of one round that has counts; "
            "give them by the names of their circuits"
        )
    return dict(zip(rounds[0], given.counts, strict=True))


def _rounds(logbook: Logbook) -> list[list[str]]:
    """The names of each round that has counts, in the order in which it was pending."""
    plan, device = logbook.plan, logbook.device
    rounds: list[list[Sheet]] = [[] for _ in plan.rounds]
    for (batch, step), design in sorted(logbook.designs.items()):
        rounds[step].append(probe_sheet(plan, device, design))
        if step == len(rounds) - 1:
            rounds[step] += leakage_sheets(plan, device, batch)
    rounds[0] += ramsey_sheets(plan, device)
    return [
        [name for sheet in sheets for name in sheet.names]
        for sheets in rounds
        if any(logbook.known(sheet.label) for sheet in sheets)
    ]
