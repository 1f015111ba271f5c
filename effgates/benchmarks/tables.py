"""A comparison as tables, which the terminal and the report both show."""

from dataclasses import dataclass
from typing import Any

from effgates._utils.text import printable, table
from effgates.benchmarks.arms import ARMS, source_of
from effgates.benchmarks.headline import headline
from effgates.benchmarks.results import Comparison, Gain, Row, gain_of
from effgates.device import Device, Rejection
from effgates.gates import NativeGate
from effgates.gates.fit import CONTROLLED

_PROBABILITIES = ("success", "distance")
_SQUARE = {
    "vendor's gates": ("calibrated", "calibrated_compensated"),
    "with pulses": ("efficient", "compensated"),
}
"""The arms that separate the pulses from the compiler: without compensation, and with it."""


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
    settings, last = result.settings, result.settings.seed + result.settings.seeds - 1
    words = [
        f"{settings.shots} shots a circuit",
        f"seeds {settings.seed} to {last}" if settings.seeds > 1 else f"seed {settings.seed}",
        f"readout mitigation {'on' if settings.mitigation else 'off'}",
        f"decoupling {'on' if settings.decoupling else 'off'}",
    ]
    if _applies(result, "routing"):
        words.append(f"{settings.routing} routing")
    if settings.approximate:
        words.append("approximation on")
    if settings.one_pulse:
        words.append("single-qubit gates in one pulse")
    if (noise := result.executor.get("executor noise")) is not None:
        words.append(f"noise: {' '.join(noise) or 'none'}")
    return ", ".join(words)


def as_text(result: Comparison, *, arms: bool = True) -> str:
    about = (result.heading, conditions(result), *result.notes)
    head = [printable(headline(result)), "\n".join(map(printable, about))]
    return "\n\n".join([*head, *map(str, result_tables(result, arms=arms))])


def result_tables(result: Comparison, *, arms: bool = True) -> list[Table]:
    """The metrics, their causes, the arms and, from a simulator, its own errors."""
    tables = [_metric(result, name) for name in result.workload.metrics]
    tables += [_causes(result), _by_seed(result), *([_arms(result)] if arms else [])]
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
    notes = []
    if metric.paper:
        notes.append(f"Published gain, on {metric.machine} at full size: {metric.paper}.")
    values = [row.value for row in result.rows if row.metric == name]
    if (
        result.settings.mitigation
        and name in _PROBABILITIES
        and not 0 <= min(values) <= max(values) <= 1
    ):
        notes.append(
            "A value above 1 or below 0 is no fault: mitigation subtracts the expected readout "
            "error, and shot noise can overshoot."
        )
    note = "\n".join(notes)
    title = metric.title[0].upper() + metric.title[1:]
    return Table(f"{title} (± one standard error)", columns, rows, note)


def _causes(result: Comparison) -> Table:
    """Two by two, at the greatest width: what the pulses and what compensation each bring."""
    rows, work = [], result.workload
    complete = {arm for arms in _SQUARE.values() for arm in arms} <= set(result.settings.arms)
    for metric in work.metrics if complete else ():
        square = [[result.row(arm, metric) for arm in arms] for arms in _SQUARE.values()]
        for gates, (plain, corrected) in zip(_SQUARE, square, strict=True):
            gain = gain_of(corrected, plain, work)
            rows.append([metric, gates, str(plain.estimate), str(corrected.estimate), str(gain)])
        gains = [str(gain_of(pulses, vendor, work)) for vendor, pulses in zip(*square, strict=True)]
        rows.append([metric, "gain from pulses", *gains, ""])
    title = f"Where the gain comes from, at {result.settings.qubits[-1]} qubits"
    return Table(title, ["metric", "gates", "plain", "compensated", "gain from compensation"], rows)


def _by_seed(result: Comparison) -> Table:
    rows = [
        [
            gains[0].metric,
            str(gains[0].qubits),
            gains[0].arm,
            *("-" if gain.ratio is None else f"{gain.ratio:.3g}x" for gain in gains),
        ]
        for gains in zip(*(repeat.gains for repeat in result.repeats), strict=True)
    ]
    columns = ["metric", "qubits", "arm", *(f"seed {repeat.seed}" for repeat in result.repeats)]
    note = (
        "The errors and intervals above cover this spread. Curves and pulses are the first seed's."
    )
    return Table("Gain by seed", columns, sorted(rows, key=lambda row: row[0]), note)


def _gain(gains: tuple[Gain, ...], row: Row) -> str:
    place = (row.arm, row.qubits, row.metric)
    return next((str(gain) for gain in gains if (gain.arm, gain.qubits, gain.metric) == place), "")


def _arms(result: Comparison) -> Table:
    rows = [
        [arm, "supplied" if seconds is None else f"{seconds:.1f} s", ARMS[arm].description]
        for arm, seconds in result.setup_seconds.items()
    ]
    lost = [
        rejected(arm, item)
        for arm, device in result.devices.items()
        for item in device.rejections
        if any(set(item.pair) <= set(layout) for layout in result.layouts.values())
    ]
    lost += [
        f"{arm} at {width} qubits has Qiskit's context-aware decoupling, which beat ours."
        for arm, width in result.context_aware
    ]
    return Table("Arms", ["arm", "QPU set-up", "compiler"], rows, "\n".join(lost))


def rejected(arm: str, item: Rejection) -> str:
    """The line that says why an arm lacks a pulse."""
    return f"{arm}: {printable(item.pulse)} on {item.pair} was rejected: {printable(item.reason)}"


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
    corrected = any(ARMS[arm].compensates for arm in result.settings.arms)
    note = "A compensated arm corrects for ZZ in every row, which is an error where ZZ is off."
    return Table(title, ["metric", "noise", "arm", "value", "gain (95%)"], rows, note * corrected)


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
    facts: dict[str, Any] = result.settings.record() | result.executor
    facts = {name: value for name, value in facts.items() if _applies(result, name)}
    facts["calibrated at"] = result.calibrated_at
    facts |= {f"layout of {width}": layout for width, layout in result.layouts.items()}
    facts |= {f"simulation of {width}": method for width, method in result.simulation.items()}
    return [
        Table("Settings", ["setting", "value"], [[k, _words(v)] for k, v in facts.items()]),
        Table("Versions", ["package", "version"], [list(item) for item in result.versions.items()]),
    ]


def _applies(result: Comparison, name: str) -> bool:
    """Whether a setting had a say in this result."""
    arms, workload = result.settings.arms, result.workload
    set_up = [source_of(arm) for arm in arms if result.setup_seconds[arm]]
    ours = any(ARMS[arm].device for arm in arms)
    return {
        "steps": "steps" in workload.uses,
        "method": "efficient" in set_up,
        "setup_shots": bool(set_up),
        "layout": False,  # The layout of each width is listed.
        "routing": ours and not workload.routed,
        "seeds": result.settings.seeds > 1,
        "one_pulse": result.settings.one_pulse,
        "executor max_bond": any("bond" in method for method in result.simulation.values()),
        "executor drift": bool(result.executor.get("executor time")),
        "executor time": bool(result.executor.get("executor time")),
    }.get(name, True)


def _words(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
