"""A comparison as tables, which the terminal and the report both show."""

from dataclasses import asdict, dataclass
from typing import Any

from effgates._utils.text import printable, table
from effgates.benchmarks.arms import ARMS
from effgates.benchmarks.results import Comparison, Gain, Row
from effgates.device import Device
from effgates.gates import NativeGate
from effgates.gates.fit import CONTROLLED


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.title, table(self.columns, self.rows), self.note)))


def conditions(result: Comparison) -> str:
    """The settings that every arm shares, in a line."""
    settings = result.settings
    switches = {
        "readout mitigation": settings.mitigation,
        "decoupling": settings.decoupling,
        "approximation": settings.approximate,
    }
    words = [f"{name} {'on' if on else 'off'}" for name, on in switches.items()]
    if settings.one_pulse:
        words.append("single-qubit gates in one pulse")
    if (noise := result.executor.get("executor noise")) is not None:
        words.append(f"noise: {' '.join(noise) or 'none'}")
    return f"{settings.shots} shots a circuit, seed {settings.seed}, {', '.join(words)}"


def as_text(result: Comparison, *, arms: bool = True) -> str:
    head = "\n".join(map(printable, (result.heading, conditions(result), *result.notes)))
    return "\n\n".join([head, *map(str, result_tables(result, arms=arms))])


def result_tables(result: Comparison, *, arms: bool = True) -> list[Table]:
    """The metrics, the arms and, from a simulator, its truncation error and error budget."""
    tables = [_metric(result, name) for name in result.workload.metrics]
    tables += [_arms(result)] if arms else []
    return [t for t in (*tables, _truncation(result), _budget(result)) if t.rows]


def _metric(result: Comparison, name: str) -> Table:
    metric = result.workload.metrics[name]
    rows = [
        [
            str(row.qubits),
            row.arm,
            str(row.estimate),
            _gain(result.gains, row),
            f"{row.duration * 1e6:.2f} µs",
            f"{row.two_qubit_gates:.0f}",
            f"{row.single_qubit_pulses:.0f}",
        ]
        for row in result.rows
        if row.metric == name
    ]
    columns = ["qubits", "arm", name, "gain (95%)", "duration", "2q gates", "1q pulses"]
    note = f"Published gain, on {metric.machine} at full size: {metric.paper}."
    note = note if metric.paper else ""
    title = metric.title[0].upper() + metric.title[1:]
    return Table(f"{title} (± one standard error)", columns, rows, note)


def _gain(gains: tuple[Gain, ...], row: Row) -> str:
    place = (row.arm, row.qubits, row.metric)
    return next((str(gain) for gain in gains if (gain.arm, gain.qubits, gain.metric) == place), "")


def _arms(result: Comparison) -> Table:
    rows = [
        [arm, "supplied" if seconds is None else f"{seconds:.1f} s", ARMS[arm].description]
        for arm, seconds in result.setup_seconds.items()
    ]
    lost = [
        f"{arm}: {printable(item.pulse)} on {item.pair} was rejected: {printable(item.reason)}"
        for arm, device in result.devices.items()
        for item in device.rejections
        if any(set(item.pair) <= set(layout) for layout in result.layouts.values())
    ]
    return Table("Arms", ["arm", "QPU set-up", "compiler"], rows, "\n".join(lost))


def _truncation(result: Comparison) -> Table:
    if not result.truncation:
        rows = [[str(width), method] for width, method in result.simulation.items()]
        return Table("Simulation method", ["qubits", "method"], rows)
    rows = [
        [
            str(item.qubits),
            item.arm,
            item.label,
            f"{item.method} against {item.reference}",
            f"{item.value:.4g}",
            f"{item.value - item.reference_value:+.1e}",
        ]
        for item in sorted(result.truncation, key=lambda item: item.qubits)
    ]
    columns = ["qubits", "arm", "circuit", "method", "observable", "error"]
    return Table("Truncation error of the simulation (unmitigated, no shot noise)", columns, rows)


def _budget(result: Comparison) -> Table:
    rows = [
        [row.metric, line.source, row.arm, str(row.estimate), _gain(line.gains, row)]
        for metric in result.workload.metrics
        for line in result.error_budget
        for row in line.rows
        if row.metric == metric
    ]
    title = f"Error budget at {result.settings.qubits[0]} qubits: each source of noise alone"
    return Table(title, ["metric", "noise", "arm", "value", "gain (95%)"], rows)


def pulse_table(arm: str, device: Device, qubits: set[int]) -> Table:
    """The characterized gates among ``qubits``: Hamiltonian coefficients and Weyl coordinate."""
    rows = [
        [
            str(pair),
            gate.name,
            *(
                f"{gate.fit.hamiltonian[t]:.3f}" if t in gate.fit.hamiltonian else ""
                for t in CONTROLLED
            ),
            f"{gate.coordinates[0]:.4f}",
            f"{gate.duration * 1e9:.0f} ns",
        ]
        for pair, gates in device.gate_sets.items()
        for gate in gates
        if set(pair) <= qubits and isinstance(gate, NativeGate) and gate.fit
    ]
    columns = ["pair", "gate", *CONTROLLED, "c1", "duration"]
    return Table(f"Characterized gates of {arm} (radians)", columns, rows)


def provenance(result: Comparison) -> list[Table]:
    """What it takes to repeat the run."""
    facts: dict[str, Any] = asdict(result.settings) | result.executor
    facts["calibrated at"] = result.calibrated_at
    facts |= {f"layout of {width}": layout for width, layout in result.layouts.items()}
    facts |= {f"simulation of {width}": method for width, method in result.simulation.items()}
    return [
        Table("Settings", ["setting", "value"], [[k, _words(v)] for k, v in facts.items()]),
        Table("Versions", ["package", "version"], [list(item) for item in result.versions.items()]),
    ]


def _words(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
