"""The executor for IBM's devices and their fake twins."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from platformdirs import user_data_path
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_ibm_runtime import QiskitRuntimeService

from effgates._utils.checks import integer, number
from effgates._utils.storage import PathLike
from effgates.device import Device, FrequencyShift, Pair
from effgates.device.vendor import device_from_backend, reported_layer_fidelities, reported_zz
from effgates.executor import Capabilities, Counts
from effgates.jobs import JobsFailedError
from effgates.pulses import Pulse
from effgates_hardware.account import resolve
from effgates_hardware.budget import Budget
from effgates_hardware.joining import counts_by_circuit
from effgates_hardware.journal import Journal
from effgates_hardware.ledger import Ledger
from effgates_hardware.local.simulator import LocalSimulator
from effgates_hardware.lowering import lower_all, rzz_pulses
from effgates_hardware.planning import JobLimits, PlannedJob, plan_jobs
from effgates_hardware.recalibration import RetuneWatch
from effgates_hardware.retrying import retrying
from effgates_hardware.runtime import Runtime

DEFAULT_BUDGET = 60.0
"""Seconds of QPU time that an executor spends on a live backend unless it is given more."""


class IBMExecutor:
    """Runs circuits through Runtime's Sampler in a Batch.

    Args:
        backend: A name or a backend. ``fake_*`` runs in local mode, with no account. A backend
            that was fetched with a ``calibration_id`` runs with that calibration.
        seed: Seeds the shots in local mode.
        budget: The most seconds of QPU time to spend: by default 60, or no limit in local mode.
        dry_run: Check circuits and raise :class:`~effgates.jobs.DryRun` in place of submitting.
        journal: The folder for job ids and counts: by default one in the user's data folder, or
            none in local mode. Until :meth:`finish`, a process that asks for the same work again
            collects these jobs and pays nothing.
        service: The service to ask, in place of the one for the saved default account.

    Raises:
        InputError: No backend is named, or there is no such fake one.
        ExecutorError: There is no account, or the service does not offer the backend.
    """

    def __init__(
        self,
        backend: str | BackendV2 | None = None,
        seed: int | None = None,
        *,
        budget: float | None = None,
        dry_run: bool = False,
        journal: PathLike | None = None,
        service: QiskitRuntimeService | None = None,
    ) -> None:
        seed = None if seed is None else integer("seed", seed)
        budget = None if budget is None else number("budget", budget)
        service, self.backend = resolve(backend, service)
        local = service is None
        self._device = retrying(
            f"read the properties of {self.backend.name}",
            lambda: device_from_backend(self.backend, simulated=local),
        )
        self._watch = RetuneWatch(self._device)
        self._calibration_id = None if local else self.backend.calibration_id
        self._limits = JobLimits.of(self.backend)
        if budget is None:
            budget = math.inf if local else DEFAULT_BUDGET
        if journal is None and not local:
            journal = user_data_path("effgates") / "jobs"
        self._budget = Budget(self.backend.name, budget, dry_run)
        self._ledger = Ledger(
            Runtime(LocalSimulator(self.backend, self._device) if local else self.backend),
            Journal(journal),
            self._budget,
            seed=seed,
            calibration_id=self._calibration_id,
        )
        fractional = any("rzz" in self._device[pair] for pair in self._device)
        self.capabilities = Capabilities(simulated=local, fractional=fractional)

    @property
    def device(self) -> Device:
        """The vendor's view, as it was when this executor was made or last refreshed."""
        return self._device

    @property
    def options(self) -> dict[str, Any]:
        """What the counts depend on besides the circuits and the time, as JSON values."""
        return {
            "backend": self.backend.name,
            "calibration_id": self._calibration_id,
            "fractional": self.capabilities.fractional,
        }

    def refresh(self) -> None:
        """Ask the service for the vendor's latest calibration. Local mode has only one.

        Raises:
            ExecutorError: The service could not be read.
        """

        def read() -> Device:
            self.backend.refresh()
            return device_from_backend(self.backend, simulated=False)

        if not self.capabilities.simulated:
            self._device = retrying(f"read the properties of {self.backend.name}", read)
            self._watch = RetuneWatch(self._device)

    def reported_zz(self) -> list[FrequencyShift]:
        """The static ZZ that IBM lists for the backend's couplers, if it lists any."""
        return reported_zz(self.backend)

    @property
    def spent(self) -> float:
        """Seconds of QPU time so far, resumed jobs included: as billed, or else as estimated."""
        return self._budget.spent

    @property
    def budget(self) -> float:
        """The most seconds of QPU time to spend, which may be infinite."""
        return self._budget.limit

    def layer_fidelities(self) -> dict[tuple[int, ...], float]:
        """The layer fidelity that IBM measured on each chain of qubits for which it lists one."""
        properties = self.backend.properties() if hasattr(self.backend, "properties") else None
        return reported_layer_fidelities(properties.to_dict()) if properties else {}

    def pulses(self, pair: Pair, angles: Sequence[float]) -> list[Pulse]:
        """The rough pulses of a pair, which are its ``rzz`` at fixed angles.

        Args:
            pair: Coupled qubits, lower first.
            angles: In radians, above 0 and up to pi/2.

        Returns:
            A pulse for each angle, named zz, zz2 and so on, or none if the pair has no ``rzz``.

        Raises:
            InputError: The device has no such pair, or an angle is out of range.
        """
        return rzz_pulses(self._device[pair], angles)

    def estimate(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> float:
        """Check circuits and price them, without asking the service.

        Args:
            circuits: In the backend's instructions, on its physical qubits.
            shots: For each circuit.

        Returns:
            The seconds of QPU time that they would take.

        Raises:
            InputError: A circuit does not fit the backend.
        """
        return sum(job.seconds for job in self._plan(circuits, shots))

    def check_cost(
        self, circuits: Sequence[QuantumCircuit], shots: int = 1024, *, calls: int = 1
    ) -> None:
        """Stop now if running all of a task would stop later.

        Args:
            circuits: All of the task's, or stand-ins of the same length.
            shots: For each circuit.
            calls: How many calls of :meth:`run` they will take. Each costs a job's overhead.

        Raises:
            DryRun: This is a dry run.
            BudgetError: They would take more than is left.
        """
        self._ledger.check(self._plan(circuits, shots), calls=integer("calls", calls))

    def check_total(self, parts: Mapping[str, Callable[[], object]]) -> None:
        """Price the parts of a task together.

        Args:
            parts: Functions by name. Each is called, and stopped at the first cost that it states.

        Raises:
            DryRun: This is a dry run.
            BudgetError: Together they would take more than is left.
        """
        self._budget.check_total(parts)

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        """Run circuits, and wait for their counts.

        Nothing is submitted unless every circuit fits the target and all of them fit the budget.
        All calls share one batch until :meth:`finish`.

        Args:
            circuits: In the backend's instructions, on its physical qubits.
            shots: For each circuit.

        Returns:
            A :class:`~effgates.jobs.JobCounts` for each circuit.

        Raises:
            InputError: A circuit does not fit the backend, or the journal cannot be used.
            DryRun: This is a dry run.
            BudgetError: They would take more than is left, or an earlier bill is still pending.
            BusyError: Another process is running the same jobs with the same journal.
            JobsFailedError: Some jobs gave no counts. It holds those of the others.
        """
        jobs = self._plan(circuits, shots)
        if not jobs:
            return []
        entries = self._ledger.settle(jobs)
        counts = counts_by_circuit(entries, len(circuits))
        for entry in entries:
            if entry.record is not None:
                self._watch.see(entry.record, resumed=entry.resumed)
        if problems := [entry.problem for entry in entries if entry.problem]:
            raise JobsFailedError(
                f"{len(problems)} of {len(jobs)} jobs on {self.backend.name} gave no counts: "
                f"{'; '.join(dict.fromkeys(problems))}. The others are kept: run the same again "
                "to get only what is missing",
                counts,
            )
        return [entry for entry in counts if entry is not None]

    def receipt(self) -> Callable[[], None]:
        """A function that declares safe only the results that arrive from now on."""
        return self._ledger.receipt()

    def finish(self) -> None:
        """Declare the results so far safe, and close the batch.

        The same circuits are measured anew from now on.
        """
        self._ledger.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.finish()
        else:
            self._ledger.leave()

    def __repr__(self) -> str:
        mode = "local mode" if self.capabilities.simulated else "live"
        return f"<IBMExecutor {self.backend.name!r}: {mode}, {self.spent:.1f} s of QPU time>"

    def _plan(self, circuits: Sequence[QuantumCircuit], shots: int) -> list[PlannedJob]:
        shots = integer("shots", shots, least=1, most=10**9)
        lowered = lower_all(circuits, self.backend)
        stated = self._limits.as_stated_by(self.backend)
        if shots > stated.shots or len(lowered) > stated.circuits:
            earlier = plan_jobs(lowered, shots, stated)
            if self._ledger.knows(earlier):  # They are paid for, in a journal of version 1.
                return earlier
        return plan_jobs(lowered, shots, self._limits)
