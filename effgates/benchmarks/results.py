"""What a comparison found."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any

from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate, ratio_interval
from effgates.benchmarks.workloads import WORKLOADS, Workload
from effgates.device import Device
from effgates.errors import NotFoundError

_FORMAT = {"format": "effgates.comparison", "version": 1}


@dataclass(frozen=True)
class Row:
    """One metric of one arm at one width. Costs are means over the workload's circuits."""

    arm: str
    qubits: int
    metric: str
    value: float
    stderr: float
    raw: float
    """The value without readout mitigation."""
    duration: float
    """Seconds on the critical path, up to the measurement."""
    two_qubit_gates: float
    single_qubit_pulses: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.stderr)


@dataclass(frozen=True)
class Gain:
    """How many times better an arm is than ``default``, with a 95% interval. Below 1 is a loss."""

    arm: str
    qubits: int
    metric: str
    ratio: float | None
    """``None`` when the denominator was measured as zero."""
    low: float
    high: float | None
    """``None`` when the denominator cannot be told from zero."""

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
class Comparison:
    """The results of :func:`~effgates.benchmarks.compare`. Print it for tables."""

    settings: Settings
    executor: dict[str, Any]
    """The device's name, whether it is simulated, and the executor's options."""
    versions: dict[str, str]
    calibrated_at: tuple[str, ...]
    """The vendor's calibration times under which the circuits ran."""
    layouts: dict[int, tuple[int, ...]]
    setup_seconds: dict[str, float | None]
    """Each arm's QPU time before its first circuit; ``None`` for a supplied device."""
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]
    observations: tuple[Observation, ...]
    histograms: tuple[Histogram, ...]
    ideal: dict[str, list[float]] | None
    """The workload's exact curves at the greatest width."""
    simulation: dict[int, str]
    """The simulation method at each width."""
    truncation: tuple[Truncation, ...]
    error_budget: tuple[BudgetLine, ...]
    devices: Mapping[str, Device] = field(repr=False, compare=False)
    """The device that each arm compiled for."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What a reader must know beside the numbers, such as that they are stored ones."""

    @property
    def workload(self) -> Workload:
        return WORKLOADS[self.settings.workload]

    @property
    def heading(self) -> str:
        """The workload and the device, in words."""
        where = "simulated " if self.executor["simulated"] else ""
        return f"{self.workload.title} on {where}{self.executor['device']}"

    def row(self, arm: str, metric: str, qubits: int | None = None) -> Row:
        """The row of an arm and metric, at the greatest width unless ``qubits`` is given."""
        wanted = (arm, metric, qubits or self.settings.qubits[-1])
        for row in self.rows:
            if (row.arm, row.metric, row.qubits) == wanted:
                return row
        raise NotFoundError(f"no row for the arm, metric and width {wanted}")

    def to_json(self) -> str:
        """Everything but the devices, as one JSON object."""
        body = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        body["notes"] = self.notes
        return json.dumps(_FORMAT | body, default=_plain, allow_nan=False)

    def __str__(self) -> str:
        from effgates.benchmarks.tables import as_text

        return as_text(self)


def gains_of(rows: tuple[Row, ...], workload: Workload) -> tuple[Gain, ...]:
    """Each row against the ``default`` row of its width and metric, where there is one."""
    baselines = {(row.qubits, row.metric): row for row in rows if row.arm == "default"}
    gains = []
    for row in rows:
        if row.arm != "default" and (base := baselines.get((row.qubits, row.metric))):
            higher = workload.metrics[row.metric].higher_is_better
            top, bottom = (row, base) if higher else (base, row)
            ratio = max(top.value, 0.0) / bottom.value if bottom.value > 0 else None
            interval = ratio_interval(top.estimate, bottom.estimate)
            gains.append(Gain(row.arm, row.qubits, row.metric, ratio, *interval))
    return tuple(gains)


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")
