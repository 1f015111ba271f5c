"""The designs and raw counts of an experiment, written through to its folder as they arrive."""

from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import product

import numpy as np

from effgates.characterization.circuits import checked_counts, tally
from effgates.characterization.paulis import Floats
from effgates.characterization.plan import Plan
from effgates.characterization.records import COUNTS, DESIGN, CountsFile, Design, Folder, label
from effgates.errors import InputError


class Logbook:
    """Designs and counts by (batch, round). Nothing in it is ever overwritten."""

    def __init__(self) -> None:
        self.folder: Folder | None = None
        self.designs: dict[tuple[int, int], Design] = {}
        self.records: dict[tuple[int, int], CountsFile] = {}

    @classmethod
    def read(cls, plan: Plan, folder: Folder) -> "Logbook":
        """Load and check what a folder holds."""
        logbook = cls()
        for batch, step in product(range(len(plan.batches)), range(len(plan.rounds))):
            probes, counts = folder.probes(label(batch, step)), folder.counts(label(batch, step))
            if not probes.exists() and not counts.exists():
                continue
            design = DESIGN.load(probes)
            found = design.batch, design.round, len(design.angles), list(design.repetitions)
            if found != (batch, step, len(plan.batches[batch]), plan.rounds[step]):
                raise InputError(f"{probes} does not belong to {folder.plan}")
            logbook.add_design(design)
            if counts.exists():
                record = COUNTS.load(counts)
                try:
                    logbook.add_counts(record.counts, record.measured_at, record.calibrated_at)
                except InputError as error:
                    raise InputError(f"{counts}: {error}") from None
        logbook.folder = folder
        return logbook

    def write(self, folder: Folder) -> None:
        """Copy everything to ``folder``, and keep it there from now on."""
        for key, design in self.designs.items():
            DESIGN.save(folder.probes(design.label), design)
            if key in self.records:
                COUNTS.save(folder.counts(design.label), self.records[key])
        self.folder = folder

    def add_design(self, design: Design) -> None:
        if self.folder is not None:
            DESIGN.save(self.folder.probes(design.label), design)
        self.designs[design.batch, design.round] = design

    def add_counts(
        self,
        counts: Mapping[str, object],
        measured_at: datetime | None,
        calibrated_at: datetime | None,
    ) -> None:
        """Keep the counts that are sound, then raise an error for the first that is not."""
        rest = dict(counts)
        faults = []
        for key, design in self.designs.items():
            known = self.records[key].counts if key in self.records else {}
            new = {}
            for name in filter(rest.__contains__, design.names):
                try:
                    checked = checked_counts(name, rest.pop(name), 2 * len(design.angles))
                except InputError as error:
                    faults.append(str(error))
                    continue
                if name not in known:
                    new[name] = checked
                elif checked != known[name]:
                    faults.append(f"circuit {name} already has other counts")
            if new:
                when = (measured_at or datetime.now(UTC)).astimezone(UTC)
                self.records[key] = CountsFile(known | new, when, calibrated_at)
                if self.folder is not None:
                    COUNTS.save(self.folder.counts(design.label), self.records[key])
        faults += [f"this experiment has no circuit {name!r:.60}" for name in rest]
        if faults:
            more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
            raise InputError(faults[0] + more)

    def missing(self, batch: int, step: int) -> dict[int, str]:
        """The indices and names of a design's circuits that have no counts yet."""
        known = self.records[batch, step].counts if (batch, step) in self.records else {}
        names = self.designs[batch, step].names
        return {index: name for index, name in enumerate(names) if name not in known}

    def tallies(self, batch: int, rounds: int) -> Floats:
        """The counts of a batch's first ``rounds`` rounds: shape (tasks, circuits, 4)."""
        return np.stack(
            [
                tally(self.records[batch, step].counts[name])
                for step in range(rounds)
                for name in self.designs[batch, step].names
            ],
            axis=1,
        )
