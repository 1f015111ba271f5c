"""The designs and raw counts of an experiment, written through to its folder as they arrive."""

import operator
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from functools import reduce

import numpy as np

from effgates._utils.storage import PathLike
from effgates.characterization.counts import checked_counts, reversed_bits
from effgates.characterization.likelihood import Data
from effgates.characterization.methods import METHODS
from effgates.characterization.noise import Prior
from effgates.characterization.parallel import tally
from effgates.characterization.paulis import Floats
from effgates.characterization.plan import Plan
from effgates.characterization.records import COUNTS, DESIGN, CountsFile, Design, Folder, label
from effgates.characterization.sheets import Sheet, leakage_sheets, probe_sheet, ramsey_sheets
from effgates.characterization.tasks import Task
from effgates.device import Device, Pair
from effgates.errors import InputError

_REPLACE = "if those were added in error, use replace=True or --replace"


class Logbook:
    """Designs by (batch, round), and counts by the label of their sheet."""

    def __init__(self, plan: Plan, device: Device) -> None:
        self.plan = plan
        self.device = device
        self.folder: Folder | None = None
        """Where everything is written as it arrives."""
        self.designs: dict[tuple[int, int], Design] = {}
        self.records: dict[str, CountsFile] = {}

    def write(self, folder: Folder) -> None:
        """Copy everything to a new folder, and keep adding to it."""
        folder.create(self.plan, self.device)
        for design in self.designs.values():
            DESIGN.save(folder.probes(design.label), design)
        for name, record in self.records.items():
            COUNTS.save(folder.counts(name), record)
        self.folder = folder

    def writing(self) -> AbstractContextManager[object]:
        """Keep other processes out of the folder, if there is one."""
        return nullcontext() if self.folder is None else self.folder.hold()

    def amend(self, plan: Plan, device: Device) -> None:
        """Go on with a plan that has more batches, under the vendor's later calibration."""
        if self.folder is not None:
            self.folder.amend(plan, device)
        self.plan, self.device = plan, device

    def sheets(self, batch: int | None = None) -> list[Sheet]:
        """Those that are designed: one batch's rounds and then its leakage, or all."""
        own = [design for key, design in sorted(self.designs.items()) if batch in (None, key[0])]
        sheets = [probe_sheet(self.plan, self.device, design) for design in own]
        if batch is None:
            return sheets + self.fixed_sheets()
        return sheets + leakage_sheets(self.plan, self.device, batch)

    def fixed_sheets(self) -> list[Sheet]:
        """Those that follow from the plan alone: leakage and crosstalk."""
        batches = range(len(self.plan.batches))
        sheets = [s for batch in batches for s in leakage_sheets(self.plan, self.device, batch)]
        return sheets + ramsey_sheets(self.plan, self.device)

    @property
    def circuits_done(self) -> int:
        """How many circuits have counts."""
        return sum(len(record.counts) for record in self.records.values())

    @property
    def circuits_left(self) -> int:
        """How many circuits have no counts yet, those of later rounds included."""
        rounds = list(enumerate(self.plan.rounds))
        probes = sum(
            len(depths) - len(self.known(label(batch, step)))
            for batch in range(len(self.plan.batches))
            if self.plan.current_tasks(batch)
            for step, depths in rounds
        )
        return probes + sum(len(self.missing(s)) for s in self.fixed_sheets())

    @property
    def stamps(self) -> set[datetime | None]:
        """The vendor's calibrations under which counts ran."""
        return {record.calibrated_at for record in self.records.values()}

    def next_round(self, batch: int) -> int | None:
        """A batch's first round that lacks counts, if there is one."""
        for step, depths in enumerate(self.plan.rounds if self.plan.current_tasks(batch) else ()):
            if len(self.known(label(batch, step))) < len(depths):
                return step
        return None

    def current(self, batch: int) -> Design | None:
        """The design of :meth:`next_round`, if :meth:`design_next` has made it."""
        step = self.next_round(batch)
        return None if step is None else self.designs.get((batch, step))

    def design_next(self, batch: int) -> None:
        """Design :meth:`next_round` unless that is done. This fits earlier counts, and saves."""
        if (step := self.next_round(batch)) is not None and (batch, step) not in self.designs:
            design = self.designed(batch, step)
            if self.folder is not None:
                DESIGN.save(self.folder.probes(design.label), design)
            self.designs[batch, step] = design

    def designed(self, batch: int, step: int) -> Design:
        """The design that follows from the plan and the counts of the rounds before."""
        tasks, method = self.plan.batches[batch], METHODS[self.plan.method]
        earlier = self._data(batch, step) if step else {}
        probes = {
            task: method.design(self.plan.setting(self.device, task, step), earlier.get(task))
            for task in self.plan.current_tasks(batch)
        }
        # A pulse that has gone to a later batch keeps its place here, and is not played.
        filler = next(iter(probes.values()))
        return Design.from_probes(batch, step, [probes.get(task, filler) for task in tasks])

    def known(self, sheet_label: str) -> dict[str, dict[str, int]]:
        """The counts that a sheet has, by the name of their circuit."""
        return record.counts if (record := self.records.get(sheet_label)) else {}

    def missing(self, sheet: Sheet) -> dict[int, str]:
        """The indices and names of a sheet's circuits that have no counts yet, and are needed."""
        known = self.known(sheet.label)
        return {i: name for i, name in enumerate(sheet.names) if sheet.played and name not in known}

    def add_file(self, path: PathLike, measured_at: datetime | None = None) -> None:
        """Add the counts of a counts file."""
        record = COUNTS.load(path)
        try:
            when = measured_at or record.measured_at
            self.add_counts(record.counts, when, record.calibrated_at, record.stream)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def add_counts(
        self,
        counts: Mapping[str, object],
        measured_at: datetime | None,
        calibrated_at: datetime | None = None,
        stream: str | None = None,
        *,
        replace: bool = False,
        reverse_bits: bool = False,
    ) -> None:
        """Keep the counts that are sound, then raise an error for the first that is not."""
        when = (measured_at or datetime.now(UTC)).astimezone(UTC)
        rest, faults = dict(counts), []
        for sheet in self.sheets():
            known, new = self.known(sheet.label), {}
            for name in filter(rest.__contains__, sheet.names):
                try:
                    checked = checked_counts(name, rest.pop(name), 2 * len(sheet.pairs))
                except InputError as error:
                    faults.append(str(error))
                    continue
                checked = reversed_bits(checked) if reverse_bits else checked
                if name not in known or (replace and checked != known[name]):
                    new[name] = checked
                elif checked != known[name]:
                    faults.append(f"circuit {name} already has other counts; {_REPLACE}")
            if new:
                if self.folder is not None and new.keys() & known.keys():
                    self.folder.keep(f"{sheet.label}_replaced", self.records[sheet.label])
                stamp = self.earliest([sheet], calibrated_at or self.device.calibrated_at)
                record = self.records[sheet.label] = CountsFile(known | new, when, stamp, stream)
                if self.folder is not None:
                    COUNTS.save(self.folder.counts(sheet.label), record)
        faults += [f"this experiment has no circuit {name!r:.60}" for name in rest]
        if faults:
            more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
            raise InputError(faults[0] + more)

    def earliest(self, sheets: list[Sheet], other: datetime | None = None) -> datetime | None:
        """The first of ``other`` and of the vendor's calibrations under which ``sheets`` ran."""
        stamps = (self.records[s.label].calibrated_at for s in sheets if s.label in self.records)
        return min((time.astimezone(UTC) for time in (other, *stamps) if time), default=None)

    def measurements(self) -> list[tuple[Task, Data, datetime]]:
        """Each task with all its counts, and the time of the last of them."""
        self._check_finished()
        rounds = len(self.plan.rounds)
        return [
            (task, data, self._time(label(batch, rounds - 1)))
            for batch in range(len(self.plan.batches))
            if self.plan.current_tasks(batch)
            for task, data in self._data(batch, rounds).items()
        ]

    def fringes(self) -> Iterator[tuple[Pair, Floats, datetime]]:
        """Each coupler with its Ramsey counts and their time."""
        self._check_finished()
        for sheet in ramsey_sheets(self.plan, self.device):
            if sheet.played:
                tallies = self.tallies([sheet])
                yield from ((pair, tallies[pair], self._time(sheet.label)) for pair in sheet.played)

    def _check_finished(self) -> None:
        if left := self.circuits_left:
            name = next((name for s in self.sheets() for name in self.missing(s).values()), None)
            what = f"circuit {name}" if name else "the next round"
            raise InputError(
                f"the counts of {what} are missing, with {left} circuits yet to run in all"
            )

    def _time(self, sheet_label: str) -> datetime:
        when = self.records[sheet_label].measured_at
        assert when is not None
        return when

    def tallies(self, sheets: list[Sheet], reverse_bits: bool = False) -> dict[Pair, Floats]:
        """Each pair's counts (circuits, 4) over finished sheets of one batch."""
        counts = [self.known(sheet.label)[name] for sheet in sheets for name in sheet.names]
        pairs, counts = sheets[0].pairs, [reversed_bits(c) if reverse_bits else c for c in counts]
        return dict(zip(pairs, np.stack([tally(one, pairs) for one in counts], 1), strict=True))

    def _data(self, batch: int, rounds: int) -> dict[Task, Data]:
        """Each current task's probes and counts in the batch's first ``rounds`` rounds."""
        designs = [self.designs[batch, step] for step in range(rounds)]
        tallies, data = self.tallies(self.sheets(batch)[:rounds]), {}
        for task in self.plan.current_tasks(batch):
            position = self.plan.batches[batch].index(task)
            probes = reduce(operator.add, (design.probes[position] for design in designs))
            control, target = (self.device.qubits[qubit] for qubit in task.pair)
            prior = Prior.from_vendor(control, target, task.pulse.duration)
            data[task] = Data(probes, tallies[task.pair], prior)
        return data
