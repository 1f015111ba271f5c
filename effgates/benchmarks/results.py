"""What a comparison found."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any

from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate, ratio_interval
from effgates.benchmarks.workloads import Workload, workload_of
from effgates.device import Device
from effgates.errors import NotFoundError

_FORMAT = {"format": "effgates.comparison", "version": 1}


@dataclass(frozen=True)
class Row:
    """One metric of one arm at one width. Costs are means over the workload's circuits.

    Attributes:
        arm: Its name in ``ARMS``.
        qubits: The width.
        metric: Its name in the workload's ``metrics``.
        value: The metric, with readout mitigation if that was on.
        stderr: Its standard error.
        raw: The value without readout mitigation.
        duration: Seconds on the critical path, up to the measurement.
        two_qubit_gates: How many a circuit has.
        single_qubit_pulses: How many a circuit has; ``rz`` takes none.
    """

    arm: str
    qubits: int
    metric: str
    value: float
    stderr: float
    raw: float
    duration: float
    two_qubit_gates: float
    single_qubit_pulses: float

    @property
    def estimate(self) -> Estimate:
        """The value with its standard error."""
        return Estimate(self.value, self.stderr)


@dataclass(frozen=True)
class Gain:
    """How many times better an arm is than ``default``, with a 95% interval. Below 1 is a loss.

    Attributes:
        arm: Its name in ``ARMS``.
        qubits: The width.
        metric: Its name in the workload's ``metrics``.
        ratio: The gain, or ``None`` when the denominator was measured as zero.
        low: The interval's lower end.
        high: Its upper end, or ``None`` when the denominator cannot be told from zero.
    """

    arm: str
    qubits: int
    metric: str
    ratio: float | None
    low: float
    high: float | None

    def __str__(self) -> str:
        if self.high is None:
            return f"at least {self.low:.3g}x" if self.low > 0 else "not resolved"
        return f"{self.ratio:.3g}x ({self.low:.3g} to {self.high:.3g})"


@dataclass(frozen=True)
class Observation:
    """The observable of one circuit."""

    arm: str
    qubits: int
    label: str
    value: float
    stderr: float
    duration: float


@dataclass(frozen=True)
class Histogram:
    """The ten commonest outcomes of one circuit, before mitigation."""

    arm: str
    qubits: int
    target: str
    counts: dict[str, int]


@dataclass(frozen=True)
class Truncation:
    """One circuit's observable from the simulation method and from a better one, without shots."""

    arm: str
    qubits: int
    label: str
    method: str
    reference: str
    value: float
    reference_value: float


@dataclass(frozen=True)
class BudgetLine:
    """The comparison repeated with one source of noise, or with none."""

    source: str
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]


@dataclass(frozen=True)
class Repeat:
    """What one of several seeds gave."""

    seed: int
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]


@dataclass(frozen=True)
class Comparison:
    """The results of :func:`~effgates.benchmarks.compare`. Print it for tables.

    Attributes:
        settings: The checked options of the call.
        executor: The device's name, whether it is simulated, and the executor's options.
        versions: Of the libraries that ran it, by name.
        calibrated_at: The vendor's calibration times under which the circuits ran.
        layouts: The device's qubits at each width.
        setup_seconds: Each arm's seconds of QPU time before its first circuit; ``None`` for a
            supplied device.
        rows: Each metric of each arm at each width, with its duration in seconds and its gates.
        gains: How many times better each arm is than ``default``, with 95% intervals.
        observations: The observable of each circuit.
        histograms: The commonest outcomes of a circuit, before mitigation.
        ideal: The workload's exact curves at the greatest width.
        simulation: The simulation method at each width.
        truncation: How far the simulation method is from a better one.
        error_budget: The results with each source of noise alone, if they were asked for.
        devices: The device that each arm compiled for.
        notes: What a reader must know beside the numbers, such as that they are stored ones.
        repeats: With several ``seeds``, each one's results. Rows and gains are then over all of
            them.
        context_aware: The arms and widths at which Qiskit's decoupling did better than ours, and so
            is scored.
    """

    settings: Settings
    executor: dict[str, Any]
    versions: dict[str, str]
    calibrated_at: tuple[str, ...]
    layouts: dict[int, tuple[int, ...]]
    setup_seconds: dict[str, float | None]
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]
    observations: tuple[Observation, ...]
    histograms: tuple[Histogram, ...]
    ideal: dict[str, list[float]] | None
    simulation: dict[int, str]
    truncation: tuple[Truncation, ...]
    error_budget: tuple[BudgetLine, ...]
    devices: Mapping[str, Device] = field(repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    repeats: tuple[Repeat, ...] = ()
    context_aware: tuple[tuple[str, int], ...] = ()

    @property
    def workload(self) -> Workload:
        """The workload that ran, with its title and metrics."""
        return workload_of(self.settings)

    @property
    def machine(self) -> str:
        """The device's name, and whether it is simulated."""
        return f"{'simulated ' if self.executor['simulated'] else ''}{self.executor['device']}"

    @property
    def heading(self) -> str:
        """The workload and the device, in words."""
        return f"{self.workload.title} on {self.machine}"

    def row(self, arm: str, metric: str, qubits: int | None = None) -> Row:
        """One arm's value of one metric.

        Args:
            arm: Such as ``"efficient"``.
            metric: Such as ``"success"``, ``"mse_z"`` or ``"distance"``.
            qubits: The width; by default the greatest.

        Returns:
            The value with its standard error, and the circuits' duration in seconds and gates.

        Raises:
            NotFoundError: The comparison has no such arm, metric or width.
        """
        return self._find("row", self.rows, arm, metric, qubits)

    def gain(self, arm: str, metric: str, qubits: int | None = None) -> Gain:
        """How many times better an arm is than ``default``.

        Args:
            arm: Any arm but ``default``.
            metric: As for :meth:`row`.
            qubits: The width; by default the greatest.

        Returns:
            The ratio, with its 95% interval.

        Raises:
            NotFoundError: There is no such row, or ``default`` did not run.
        """
        return self._find("gain", self.gains, arm, metric, qubits)

    def _find(self, kind: str, items: Any, arm: str, metric: str, qubits: int | None) -> Any:
        wanted = (arm, metric, qubits or self.settings.qubits[-1])
        for item in items:
            if (item.arm, item.metric, item.qubits) == wanted:
                return item
        raise NotFoundError(f"no {kind} for the arm, metric and width {wanted}")

    def to_json(self) -> str:
        """Everything but the devices, as one JSON object."""
        body = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        body |= {"settings": self.settings.record(), "notes": self.notes}
        return json.dumps(_FORMAT | body, default=_plain, allow_nan=False)

    def __str__(self) -> str:
        from effgates.benchmarks.tables import as_text  # It imports this module.

        return as_text(self)


def gain_of(row: Row, base: Row, workload: Workload) -> Gain:
    """How many times better ``row`` is than ``base``."""
    top, bottom = (row, base) if workload.metrics[row.metric].higher_is_better else (base, row)
    ratio = max(top.value, 0.0) / bottom.value if bottom.value > 0 else None
    interval = ratio_interval(top.estimate, bottom.estimate)
    return Gain(row.arm, row.qubits, row.metric, ratio, *interval)


def gains_of(rows: tuple[Row, ...], workload: Workload) -> tuple[Gain, ...]:
    """Each row against the ``default`` row of its width and metric, where there is one."""
    baselines = {(row.qubits, row.metric): row for row in rows if row.arm == "default"}
    return tuple(
        gain_of(row, base, workload)
        for row in rows
        if row.arm != "default" and (base := baselines.get((row.qubits, row.metric)))
    )


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")
