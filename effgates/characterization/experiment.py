"""An experiment: design its circuits, run them anywhere, and fit their counts."""

import warnings
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit import QuantumCircuit

from effgates._utils.blas import one_blas_thread
from effgates._utils.storage import PathLike, checked_path
from effgates.characterization.batches import SEPARATION
from effgates.characterization.export import export_circuits
from effgates.characterization.intake import take_counts
from effgates.characterization.logbook import Logbook
from effgates.characterization.outcome import estimate_of, failure_of, fitted_device
from effgates.characterization.plan import DEFAULT_ANGLES, Crosstalk, Plan, make_plan
from effgates.characterization.records import Folder
from effgates.characterization.resuming import read_logbook, resume
from effgates.characterization.running import pending, run_all
from effgates.characterization.tasks import Pulses, directed
from effgates.characterization.verdict import Limits, checked_limits
from effgates.device import Device, Pair
from effgates.device.tables import name_of
from effgates.errors import InputError, NoPulseWarning, NotFoundError, RecalibrationWarning
from effgates.executor import Executor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Experiment:
    """The plan, circuits and counts of one characterization.

    :meth:`run` does all that is left on an executor. Without one, run the circuits of
    :meth:`pending` yourself and hand their counts to :meth:`add_counts`, until none is pending: a
    method may design a second round from the counts of its first. Then :meth:`fit`.

    Args:
        logbook: The plan and the counts so far. Call :meth:`design` or :meth:`load`, which make
            one.
    """

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._request: Plan | None = None
        """What a resuming call asked for, if the vendor has updated the device since."""

    @property
    def plan(self) -> Plan:
        """The settings, and the pulses and couplers of each batch."""
        return self._logbook.plan

    @property
    def device(self) -> Device:
        """The vendor's view that the counts hold for."""
        return self._logbook.device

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
        separation: int = SEPARATION,
        adaptive: bool = True,
        crosstalk: Crosstalk = False,
        leakage: bool = False,
        directory: PathLike | None = None,
        seed: int = 0,
    ) -> "Experiment":
        """Plan an experiment, and run nothing. :func:`~effgates.characterize` says more of each
        argument.

        Args:
            executor: Gives the device and the rough pulses.
            pairs: In either direction. By default, every usable pair.
            method: ``amplified``, ``controlled``, ``hamiltonian`` or ``unitary``.
            shots: For each circuit.
            repetitions: The numbers of pulses in a circuit, which must include 1.
            angles: The Weyl coordinate c1 at which each rough pulse aims, in radians.
            pulses: Your own pulses in place of the executor's.
            calibrated: Whether to measure the vendor's fixed gates too.
            separation: The least number of couplers between two pairs that are measured at once.
            adaptive: Whether ``amplified`` takes a second round.
            crosstalk: ``True``, ``"only"`` or ``"vendor"``, for static ZZ.
            leakage: Whether to measure each pulse's leakage directly.
            directory: Where counts are saved as they arrive.
            seed: For the probes and the starts of the fits.

        Returns:
            The new experiment, or the one that ``directory`` holds.

        Raises:
            InputError: An argument is wrong, or ``directory`` holds another experiment.
        """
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
            crosstalk=crosstalk,
            leakage=leakage,
            seed=seed,
        )
        if directory is None or not (folder := Folder(checked_path(directory))).is_used:
            experiment = cls(Logbook(plan, executor.device))
            if directory is not None:
                experiment.save(directory)
            return experiment
        with folder.hold():
            saved = cls(resume(folder, plan, executor.device))
        saved._request = None if saved.device == executor.device else plan
        return saved

    @classmethod
    def load(cls, directory: PathLike) -> "Experiment":
        """Open a saved experiment.

        Args:
            directory: Its folder. New circuits and counts are saved there too.

        Returns:
            The experiment, which needs no executor to be fitted.

        Raises:
            InputError: There is none, or a file is damaged. The message says how to go on.
        """
        return cls(read_logbook(Folder(checked_path(directory))))

    def save(self, directory: PathLike) -> None:
        """Write the experiment, and from now on all counts as they arrive.

        Args:
            directory: A folder that holds no experiment. It is made if it is missing.

        Raises:
            InputError: It holds one, or cannot be written.
        """
        with (folder := Folder(checked_path(directory))).hold():
            self._logbook.write(folder)

    @property
    def total_circuits(self) -> int:
        """Over all batches and rounds."""
        return self._logbook.circuits_done + self.circuits_left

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
        if self._request is not None and self._logbook.circuits_done:
            warnings.warn(
                f"the vendor has updated {self.device.name} since the saved counts were taken; "
                "run(executor) would find which of them still hold",
                RecalibrationWarning,
                stacklevel=3,
            )
        return pending(self._logbook)

    @one_blas_thread()
    def export(self, directory: PathLike, *, format: str = "qasm2") -> list[Path]:
        """Write each pending circuit to a file named after it.

        Args:
            directory: The folder, which is made if it is missing.
            format: In ``qasm2`` and ``qpy`` a pulse is an opaque gate; ``openpulse`` is OpenQASM 3
                with its waveforms.

        Returns:
            The files, in the order of :meth:`pending`.

        Raises:
            InputError: The format is unknown, or the folder cannot be written.
        """
        return export_circuits(self.pending(), self.device, Path(directory), format)

    @one_blas_thread()
    def add_counts(
        self,
        counts: object,
        *,
        measured_at: datetime | None = None,
        replace: bool = False,
        reverse_bits: bool = False,
    ) -> None:
        """Record the counts of circuits that ran elsewhere.

        Args:
            counts: A dictionary by circuit name, a list in the order of :meth:`pending`, a Qiskit
                result, or the path of a JSON file with one of these.
            measured_at: By default the file's time, or else now.
            replace: Whether they may take the place of counts that were added in error. A folder
                keeps the old ones in a file of their own. A list then stands for one whole round.
            reverse_bits: Whether they have bit 0 first, where Qiskit has it last.

        Raises:
            InputError: Some are unsound, or of no circuit here. The others are kept.
        """
        if not isinstance(measured_at, datetime | None):
            raise InputError(f"measured_at must be a datetime, got {measured_at!r:.60}")
        with self._logbook.writing():
            stamps = self._logbook.stamps
            take_counts(
                self._logbook, counts, measured_at, replace=replace, reverse_bits=reverse_bits
            )
        if stamps and self._logbook.stamps - stamps:
            warnings.warn(
                "these counts ran under another calibration than the earlier ones, and are fitted "
                "together with them; if the vendor retuned these pairs, start a new experiment",
                RecalibrationWarning,
                stacklevel=3,
            )

    @one_blas_thread()
    def run(self, executor: Executor) -> None:
        """Run every circuit that has no counts yet, one batch at a time.

        If the vendor retunes a gate before or during the run, that pair alone is measured again,
        with a :class:`~effgates.errors.RecalibrationWarning`.

        Args:
            executor: Of the device that the experiment was designed for.

        Raises:
            InputError: It is of another device, or returns unsound counts.
            ExecutorError: It failed, or would pass its budget. All counts so far are kept.
        """
        with self._logbook.writing():
            run_all(self._logbook, executor, self._request)
        self._request = None

    @one_blas_thread()
    def fit(self, limits: Limits | None = None) -> Device:
        """Fit every pulse and coupler.

        Args:
            limits: What a pulse must meet to be accepted.

        Returns:
            The vendor's device with the accepted gates, the rejections and any crosstalk. If no
            pulse is accepted, a :class:`~effgates.errors.NoPulseWarning` says so.

        Raises:
            InputError: Some circuits have no counts yet.
        """
        device = fitted_device(self._logbook, checked_limits(limits))
        if failure := failure_of(device):
            warnings.warn(failure, NoPulseWarning, stacklevel=3)
        return device

    @one_blas_thread()
    def plot(self, pair: Pair, pulse: str | None = None) -> "Figure":
        """One pulse's data against its fit, accepted or not.

        Args:
            pair: In either direction.
            pulse: Its name. By default, the pair's first.

        Returns:
            A Matplotlib figure.

        Raises:
            NotFoundError: The experiment measures no such pulse.
        """
        from effgates.characterization.plot_fit import plot_fit

        pair = directed(self.device, pair)
        for task, data, _ in self._logbook.measurements():
            if task.pair == pair and pulse in (None, task.pulse.name):
                title = f"{name_of(self.device)}: {task.pulse.name} on {pair}, {self.plan.method}"
                return plot_fit(data, estimate_of(self._logbook, task, data), title)
        wanted = "pulse" if pulse is None else f"pulse {pulse!r}"
        raise NotFoundError(f"this experiment measures no {wanted} on pair {pair}")
