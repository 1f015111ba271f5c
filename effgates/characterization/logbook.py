"""The designs and raw counts of an experiment, written through to its folder as they arrive."""

import operator
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import reduce
from itertools import product

import numpy as np

from effgates._utils.storage import PathLike
from effgates.characterization.counts import checked_counts
from effgates.characterization.likelihood import Data
from effgates.characterization.methods import METHODS
from effgates.characterization.noise import Prior
from effgates.characterization.parallel import tally
from effgates.characterization.plan import Plan
from effgates.characterization.records import COUNTS, DESIGN, CountsFile, Design, Folder, label
from effgates.characterization.tasks import Task
from effgates.device import Device
from effgates.errors import InputError


class Logbook:
    """Designs and counts by (batch, round). No counts in it are ever replaced."""

    def __init__(self, plan: Plan, device: Device) -> None:
        self.plan = plan
        self.device = device
        self._folder: Folder | None = None
        self._designs: dict[tuple[int, int], Design] = {}
        self._records: dict[tuple[int, int], CountsFile] = {}

    @classmethod
    def read(cls, folder: Folder) -> "Logbook":
        """Load and check what a folder holds, and keep adding to it."""
        plan, device = folder.open()
        logbook = cls(plan, device)
        for batch, step in product(range(len(plan.batches)), range(len(plan.rounds))):
            probes, counts = folder.probes(label(batch, step)), folder.counts(label(batch, step))
            if not probes.exists() and not counts.exists():
                continue
            design = logbook._designs[batch, step] = DESIGN.load(probes)
            found = design.batch, design.round, len(design.angles), list(design.repetitions)
            if found != (batch, step, len(plan.batches[batch]), plan.rounds[step]):
                raise InputError(f"{probes} does not belong to {folder.plan}")
            if counts.exists():
                logbook.add_file(counts)
        logbook._folder = folder
        return logbook

    def write(self, folder: Folder) -> None:
        """Copy everything to a new folder, and keep adding to it."""
        folder.create(self.plan, self.device)
        for key, design in self._designs.items():
            DESIGN.save(folder.probes(design.label), design)
            if key in self._records:
                COUNTS.save(folder.counts(design.label), self._records[key])
        self._folder = folder

    @property
    def on_disk(self) -> bool:
        """Whether counts are written to a folder as they arrive."""
        return self._folder is not None

    @property
    def circuits_left(self) -> int:
        """How many circuits have no counts yet, those of later rounds included."""
        total = len(self.plan.batches) * sum(map(len, self.plan.rounds))
        return total - sum(len(record.counts) for record in self._records.values())

    def next_round(self, batch: int) -> int | None:
        """A batch's first round that lacks counts, if there is one."""
        for step in range(len(self.plan.rounds)):
            if (design := self._designs.get((batch, step))) is None or self.missing(design):
                return step
        return None

    def current(self, batch: int) -> Design | None:
        """The design of :meth:`next_round`, if :meth:`design_next` has made it."""
        step = self.next_round(batch)
        return None if step is None else self._designs.get((batch, step))

    def design_next(self, batch: int) -> None:
        """Design :meth:`next_round` unless that is done. This fits earlier counts, and saves."""
        if (step := self.next_round(batch)) is not None and (batch, step) not in self._designs:
            self._design(batch, step)

    def missing(self, design: Design) -> dict[int, str]:
        """The indices and names of a design's circuits that have no counts yet."""
        known = self._known(design)
        return {index: name for index, name in enumerate(design.names) if name not in known}

    def add_file(self, path: PathLike, measured_at: datetime | None = None) -> None:
        """Add the counts of a counts file."""
        record = COUNTS.load(path)
        try:
            self.add_counts(record.counts, measured_at or record.measured_at, record.calibrated_at)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def add_counts(
        self,
        counts: Mapping[str, object],
        measured_at: datetime | None,
        calibrated_at: datetime | None = None,
    ) -> None:
        """Keep the counts that are sound, then raise an error for the first that is not."""
        when = (measured_at or datetime.now(UTC)).astimezone(UTC)
        rest, faults = dict(counts), []
        for key, design in self._designs.items():
            known, new = self._known(design), {}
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
                record = CountsFile(known | new, when, calibrated_at or self.device.calibrated_at)
                self._records[key] = record
                if self._folder is not None:
                    COUNTS.save(self._folder.counts(design.label), record)
        faults += [f"this experiment has no circuit {name!r:.60}" for name in rest]
        if faults:
            more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
            raise InputError(faults[0] + more)

    def measurements(self) -> list[tuple[Task, Data, datetime]]:
        """Each task with all its counts, and the time of the last of them."""
        rounds = len(self.plan.rounds)
        found: list[tuple[Task, Data, datetime]] = []
        for batch, tasks in enumerate(self.plan.batches):
            if (step := self.next_round(batch)) is not None:
                design = self.current(batch)
                name = next(iter(self.missing(design).values())) if design else label(batch, step)
                raise InputError(
                    f"the counts of {'circuit ' if design else ''}{name} are missing, with "
                    f"{self.circuits_left} circuits yet to run in all"
                )
            when = self._records[batch, rounds - 1].measured_at
            assert when is not None
            found += zip(tasks, self._data(batch, rounds), [when] * len(tasks), strict=True)
        return found

    def _known(self, design: Design) -> dict[str, dict[str, int]]:
        record = self._records.get((design.batch, design.round))
        return {} if record is None else record.counts

    def _design(self, batch: int, step: int) -> None:
        tasks, method = self.plan.batches[batch], METHODS[self.plan.method]
        earlier = self._data(batch, step) if step else [None] * len(tasks)
        probes = [
            method.design(self.plan.setting(self.device, task, step), data)
            for task, data in zip(tasks, earlier, strict=True)
        ]
        design = Design.from_probes(batch, step, probes)
        if self._folder is not None:
            DESIGN.save(self._folder.probes(design.label), design)
        self._designs[batch, step] = design

    def _data(self, batch: int, rounds: int) -> list[Data]:
        """Each task's probes and counts in the batch's first ``rounds`` rounds."""
        designs = [self._designs[batch, step] for step in range(rounds)]
        counts = [self._known(design)[name] for design in designs for name in design.names]
        pairs = [task.pair for task in self.plan.batches[batch]]
        tallies = np.stack([tally(one, pairs) for one in counts], axis=1)
        data = []
        for position, task in enumerate(self.plan.batches[batch]):
            probes = reduce(operator.add, (design.probes[position] for design in designs))
            control, target = (self.device.qubits[qubit] for qubit in task.pair)
            prior = Prior.from_vendor(control, target, task.pulse.duration)
            data.append(Data(probes, tallies[position], prior))
        return data
