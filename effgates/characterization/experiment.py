"""An experiment: design its circuits, run them anywhere, and fit their counts."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit import QuantumCircuit

from effgates._utils.blas import one_blas_thread
from effgates._utils.storage import PathLike
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.export import export_circuits
from effgates.characterization.likelihood import Data
from effgates.characterization.logbook import Logbook
from effgates.characterization.methods import METHODS
from effgates.characterization.plan import DEFAULT_ANGLES, make_plan
from effgates.characterization.records import Folder
from effgates.characterization.running import check_same_device, pending, run_all
from effgates.characterization.tasks import Pulses, Task, directed
from effgates.characterization.verdict import Limits, checked_limits, judge
from effgates.device import Device, Fault, Pair
from effgates.device.tables import name_of
from effgates.errors import InputError, NotFoundError
from effgates.executor import Counts, Executor
from effgates.gates import NativeGate
from effgates.progress import task as progress
from effgates.synthesis import GateSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Experiment:
    """The plan, circuits and counts of one characterization.

    :meth:`run` does all that is left on an executor. Without one, run the circuits of
    :meth:`pending` yourself and hand their counts to :meth:`add_counts`, until none is pending: a
    method may design a second round from the counts of its first. Then :meth:`fit`.
    """

    def __init__(self, logbook: Logbook) -> None:
        self.plan = logbook.plan
        self.device = logbook.device
        """The vendor's view when the experiment was designed."""
        self._logbook = logbook

    @classmethod
    @one_blas_thread()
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
            experiment = cls(Logbook(plan, executor.device))
            if directory is not None:
                experiment.save(directory)
            return experiment
        saved = cls.load(directory)
        if differences := saved.plan.differences(plan):
            raise InputError(
                f"{directory} holds an experiment with {', '.join(differences)}; "
                "repeat its settings to resume it, or use another folder"
            )
        check_same_device(saved.device, executor.device)
        return saved

    @classmethod
    def load(cls, directory: PathLike) -> "Experiment":
        """Open a saved experiment. New circuits and counts are saved there too."""
        return cls(Logbook.read(Folder(Path(directory))))

    def save(self, directory: PathLike) -> None:
        """Write the experiment to a new folder, and from now on all counts as they arrive."""
        self._logbook.write(Folder(Path(directory)))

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
        return self._logbook.circuits_left

    @one_blas_thread()
    def pending(self) -> list[QuantumCircuit]:
        """The circuits that can run now. Run them as they are, without optimization."""
        return pending(self._logbook)

    @one_blas_thread()
    def export(self, directory: PathLike, *, format: str = "qasm2") -> list[Path]:
        """Write each pending circuit to a file named after it.

        In ``qasm2`` and ``qpy`` a pulse is an opaque gate; ``openpulse`` is OpenQASM 3 with its
        waveforms.
        """
        return export_circuits(self.pending(), self.device, Path(directory), format)

    @one_blas_thread()
    def add_counts(
        self, counts: Mapping[str, Counts] | PathLike, *, measured_at: datetime | None = None
    ) -> None:
        """Record counts by the name of their circuit, or those of a counts file.

        ``measured_at`` defaults to the file's, or else to now.
        """
        if not isinstance(measured_at, datetime | None):
            raise InputError(f"measured_at must be a datetime, got {measured_at!r:.60}")
        if isinstance(counts, str | os.PathLike):
            self._logbook.add_file(counts, measured_at)
        elif isinstance(counts, Mapping):
            self._logbook.add_counts(counts, measured_at)
        else:
            raise InputError(f"counts must map circuit names to counts, got {counts!r:.60}")

    @one_blas_thread()
    def run(self, executor: Executor) -> None:
        """Run every circuit that has no counts yet, one batch at a time."""
        run_all(self._logbook, executor)

    @one_blas_thread()
    def fit(self, limits: Limits | None = None) -> Device:
        """The vendor's device with the accepted gates, and the reason for each rejection."""
        limits = checked_limits(limits)
        gate_sets, rejections = dict(self.device.gate_sets), list(self.plan.skipped)
        measurements = self._logbook.measurements()
        with progress("Fitting", len(measurements)) as advance:
            for task, data, measured_at in measurements:
                outcome = judge(
                    task.pulse,
                    data,
                    self._estimate(task, data),
                    method=self.plan.method,
                    measured_at=measured_at,
                    limits=limits,
                    nominal=task.nominal(self.device),
                    reported_error=task.reported_error(self.device),
                )
                if isinstance(outcome, Fault):
                    rejections.append(outcome.of(task.pair, task.pulse.name))
                else:
                    replaced = task.replaces(self.device)
                    gate_sets[task.pair] = _with_gate(gate_sets[task.pair], outcome, replaced)
                advance(1)
        rejections.sort(key=lambda rejection: rejection.pair)
        return replace(self.device, gate_sets=gate_sets, rejections=tuple(rejections))

    @one_blas_thread()
    def plot(self, pair: Pair, pulse: str | None = None) -> "Figure":
        """One pulse's data against its fit, accepted or not. By default, the pair's first pulse."""
        from effgates.characterization.plot_fit import plot_fit

        pair = directed(self.device, pair)
        for task, data, _ in self._logbook.measurements():
            if task.pair == pair and pulse in (None, task.pulse.name):
                title = f"{name_of(self.device)}: {task.pulse.name} on {pair}, {self.plan.method}"
                return plot_fit(data, self._estimate(task, data), title)
        wanted = "pulse" if pulse is None else f"pulse {pulse!r}"
        raise NotFoundError(f"this experiment measures no {wanted} on pair {pair}")

    def _estimate(self, task: Task, data: Data) -> PulseEstimate:
        setting = self.plan.setting(self.device, task, len(self.plan.rounds))
        return METHODS[self.plan.method].fit(setting, data)


def _with_gate(gates: GateSet, gate: NativeGate, replaced: NativeGate | None) -> GateSet:
    """A corrected gate takes the nominal one's place, or the compiler could pick either."""
    kept = [old for old in gates if old is not replaced]
    return GateSet(
        [*kept, gate], gates.local_duration, local_error=gates.local_error, cost=gates.cost
    )
