"""An experiment: design its circuits, run them anywhere, and fit their counts."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import reduce
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.circuits import build_circuits
from effgates.characterization.estimate import Estimate
from effgates.characterization.likelihood import Data
from effgates.characterization.logbook import Logbook
from effgates.characterization.methods import METHODS
from effgates.characterization.noise import Prior
from effgates.characterization.plan import DEFAULT_ANGLES, Plan, make_plan
from effgates.characterization.probes import Probes
from effgates.characterization.records import Design, Folder
from effgates.characterization.tasks import Pulses, Task, directed
from effgates.characterization.verdict import Limits, judge
from effgates.device import Device, Pair, Rejection
from effgates.errors import InputError, NotFoundError
from effgates.executor import Counts, Executor, time_of
from effgates.files.storage import PathLike
from effgates.gates import NativeGate
from effgates.jobs import JobsFailedError, check_cost
from effgates.progress import task as progress
from effgates.synthesis import GateSet


class Experiment:
    """The plan, circuits and counts of one characterization.

    :meth:`run` does all that is left on an executor. Without one, run the circuits of
    :meth:`pending` yourself and hand their counts to :meth:`add_counts`, until none is pending: a
    method may design a second round from the counts of its first. Then :meth:`fit`.
    """

    def __init__(self, plan: Plan, device: Device, logbook: Logbook | None = None) -> None:
        self.plan = plan
        self.device = device
        """The vendor's view when the experiment was designed."""
        self._logbook = logbook or Logbook()

    @classmethod
    def design(
        cls,
        executor: Executor,
        pairs: Iterable[Pair] | None = None,
        method: str = "amplified",
        shots: int = 128,
        repetitions: Iterable[int] = (1, 2, 4, 8),
        *,
        angles: Iterable[float] = DEFAULT_ANGLES,
        pulses: Pulses | None = None,
        calibrated: bool | None = None,
        separation: int = 1,
        adaptive: bool = True,
        directory: PathLike | None = None,
        seed: int = 0,
    ) -> "Experiment":
        """Plan an experiment, and run nothing. The arguments are those of :func:`characterize`."""
        plan = make_plan(
            executor,
            pairs,
            method,
            shots,
            repetitions,
            angles=angles,
            pulses=pulses,
            calibrated=calibrated,
            separation=separation,
            adaptive=adaptive,
            seed=seed,
        )
        if directory is None or not Folder(Path(directory)).plan.exists():
            experiment = cls(plan, executor.device)
            if directory is not None:
                experiment.save(directory)
            return experiment
        saved = cls.load(directory)
        if differences := saved.plan.differences(plan):
            raise InputError(
                f"{directory} holds an experiment with {', '.join(differences)}; "
                "repeat its settings to resume it, or use another folder"
            )
        return saved

    @classmethod
    def load(cls, directory: PathLike) -> "Experiment":
        """Open a saved experiment. New circuits and counts are saved there too."""
        folder = Folder(Path(directory))
        plan, device = folder.open()
        return cls(plan, device, Logbook.read(plan, folder))

    def save(self, directory: PathLike) -> None:
        """Write the experiment to a new folder, and from now on all counts as they arrive."""
        folder = Folder(Path(directory))
        folder.create(self.plan, self.device)
        self._logbook.write(folder)

    @property
    def total_circuits(self) -> int:
        """Over all batches and rounds."""
        return len(self.plan.batches) * sum(map(len, self.plan.rounds))

    @property
    def total_shots(self) -> int:
        """Over all circuits. Divide by the repetition rate for the QPU time."""
        return self.total_circuits * self.plan.shots

    @property
    def circuits_left(self) -> int:
        """How many have no counts yet, those of later rounds included."""
        records = self._logbook.records.values()
        return self.total_circuits - sum(len(record.counts) for record in records)

    def pending(self) -> list[QuantumCircuit]:
        """The circuits that can run now. Run them as they are, without optimization."""
        return [circuit for batch in self._batches for circuit in self._pending(batch)]

    def add_counts(
        self, counts: Mapping[str, Counts], *, measured_at: datetime | None = None
    ) -> None:
        """Record counts by the name of their circuit. ``measured_at`` defaults to now."""
        if not isinstance(counts, Mapping):
            raise InputError(f"counts must map circuit names to counts, got {counts!r:.60}")
        self._logbook.add_counts(counts, measured_at, self.device.calibrated_at)

    def run(self, executor: Executor) -> None:
        """Run every circuit that has no counts yet, one batch at a time."""
        if not self.circuits_left:
            return
        ours, theirs = self.device, executor.device
        if (ours.name, ours.calibrated_at) != (theirs.name, theirs.calibrated_at):
            raise InputError(
                f"this experiment is for {ours.name} as calibrated at {ours.calibrated_at}, but "
                f"the executor has {theirs.name} as calibrated at {theirs.calibrated_at}; start anew"
            )
        if hasattr(executor, "check_cost"):
            check_cost(executor, self._all_that_is_left(), self.plan.shots)
        with progress("Characterizing", self.circuits_left) as advance:
            while self.circuits_left:
                for batch in self._batches:
                    if circuits := self._pending(batch):
                        self._run(executor, circuits)
                        advance(len(circuits))

    def fit(self, limits: Limits | None = None) -> Device:
        """The vendor's device with the accepted gates, and the reason for each rejection."""
        if not isinstance(limits, Limits | None):
            raise InputError(f"limits must be a Limits, got {limits!r:.60}")
        gate_sets, rejections = dict(self.device.gate_sets), list(self.plan.skipped)
        complete = [self._complete_data(batch) for batch in self._batches]
        with progress("Fitting", sum(map(len, complete))) as advance:
            for batch, tasks in enumerate(self.plan.batches):
                when = self._logbook.records[batch, len(self.plan.rounds) - 1].measured_at
                assert when is not None
                for task, data in zip(tasks, complete[batch], strict=True):
                    outcome = judge(
                        task.pulse,
                        data,
                        self._estimate(task, data),
                        method=self.plan.method,
                        measured_at=when,
                        limits=limits or Limits(),
                        nominal=task.nominal(self.device),
                    )
                    if isinstance(outcome, str):
                        rejections.append(Rejection(task.pair, task.pulse.name, outcome))
                    else:
                        replaced = task.replaces(self.device)
                        gate_sets[task.pair] = _with_gate(gate_sets[task.pair], outcome, replaced)
                    advance(1)
        rejections.sort(key=lambda rejection: rejection.pair)
        return replace(self.device, gate_sets=gate_sets, rejections=tuple(rejections))

    def inspect(self, pair: Pair, pulse: str | None = None) -> tuple[Task, Data, Estimate]:
        """One pulse's counts and fit, accepted or not. ``pulse`` defaults to the pair's first."""
        pair = directed(self.device, pair)
        for batch, tasks in enumerate(self.plan.batches):
            for position, task in enumerate(tasks):
                if task.pair == pair and pulse in (None, task.pulse.name):
                    data = self._complete_data(batch)[position]
                    return task, data, self._estimate(task, data)
        wanted = "pulse" if pulse is None else f"pulse {pulse!r}"
        raise NotFoundError(f"this experiment measures no {wanted} on pair {pair}")

    @property
    def _batches(self) -> range:
        return range(len(self.plan.batches))

    def _current_round(self, batch: int) -> int | None:
        """A batch's first round that lacks counts, which is designed now if it has not been."""
        tasks, method = self.plan.batches[batch], METHODS[self.plan.method]
        for step in range(len(self.plan.rounds)):
            if (batch, step) not in self._logbook.designs:
                earlier = self._data(batch, step) if step else [None] * len(tasks)
                probes = [
                    method.design(self.plan.setting(self.device, task, step), data)
                    for task, data in zip(tasks, earlier, strict=True)
                ]
                self._logbook.add_design(Design.from_probes(batch, step, probes))
            if self._logbook.missing(batch, step):
                return step
        return None

    def _pending(self, batch: int) -> list[QuantumCircuit]:
        step = self._current_round(batch)
        if step is None:
            return []
        probes = self._logbook.designs[batch, step].probes
        return self._circuits(batch, probes, self._logbook.missing(batch, step))

    def _circuits(
        self, batch: int, probes: list[Probes], names: Mapping[int, str]
    ) -> list[QuantumCircuit]:
        return build_circuits(self.device, self.plan.batches[batch], probes, names)

    def _all_that_is_left(self) -> list[QuantumCircuit]:
        """The pending circuits, and stand-ins of the right length for those of later rounds."""
        circuits = self.pending()
        for batch, tasks in enumerate(self.plan.batches):
            for step, depths in enumerate(self.plan.rounds):
                if (batch, step) not in self._logbook.designs:
                    probes = [Probes.random(np.random.default_rng(0), depths)] * len(tasks)
                    names = dict.fromkeys(range(len(depths)), "later_round")
                    circuits += self._circuits(batch, probes, names)
        return circuits

    def _run(self, executor: Executor, circuits: list[QuantumCircuit]) -> None:
        names = [circuit.name for circuit in circuits]
        failure = None
        try:
            results = list(executor.run(circuits, shots=self.plan.shots))
        except JobsFailedError as error:
            failure, results = error, error.counts
        if len(results) != len(names) and failure is None:
            raise InputError(
                f"the executor returned {len(results)} counts for the {len(names)} circuits "
                f"{names[0]} to {names[-1]}, so they cannot be matched up"
            )
        counts = {
            name: result
            for name, result in zip(names, results, strict=False)
            if failure is None or result is not None
        }
        stamps = (getattr(result, "calibrated_at", None) for result in results)
        calibrated_at = next(filter(None, stamps), self.device.calibrated_at)
        self._logbook.add_counts(counts, time_of(executor), calibrated_at)
        if failure is not None:
            raise failure

    def _data(self, batch: int, rounds: int) -> list[Data]:
        """Each task's probes and counts in the batch's first ``rounds`` rounds."""
        designs = [self._logbook.designs[batch, step] for step in range(rounds)]
        tallies = self._logbook.tallies(batch, rounds)
        data = []
        for position, task in enumerate(self.plan.batches[batch]):
            probes = reduce(operator.add, (design.probes[position] for design in designs))
            control, target = (self.device.qubits[qubit] for qubit in task.pair)
            prior = Prior.from_vendor(control, target, task.pulse.duration)
            data.append(Data(probes, tallies[position], prior))
        return data

    def _complete_data(self, batch: int) -> list[Data]:
        if (step := self._current_round(batch)) is not None:
            name = next(iter(self._logbook.missing(batch, step).values()))
            raise InputError(
                f"the counts of circuit {name} are missing; "
                f"{self.circuits_left} of {self.total_circuits} circuits have yet to run"
            )
        return self._data(batch, len(self.plan.rounds))

    def _estimate(self, task: Task, data: Data) -> Estimate:
        setting = self.plan.setting(self.device, task, len(self.plan.rounds))
        return METHODS[self.plan.method].fit(setting, data)


def _with_gate(gates: GateSet, gate: NativeGate, replaced: NativeGate | None) -> GateSet:
    """A corrected gate takes the nominal one's place, or the compiler could pick either."""
    kept = [old for old in gates if old is not replaced]
    return GateSet(
        [*kept, gate], gates.local_duration, local_error=gates.local_error, cost=gates.cost
    )
