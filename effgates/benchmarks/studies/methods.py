"""Every method on the same qubits: single gates, workloads, and the QPU time of its set-up."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from inspect import signature
from statistics import fmean

from matplotlib.figure import Figure
from qiskit.circuit.library import RZZGate

from effgates.benchmarks.arms import ARMS, Setup, runnable
from effgates.benchmarks.comparison import compare
from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.programs import circuits_to_price
from effgates.benchmarks.statistics import Estimate, mean
from effgates.benchmarks.studies.gates import weyl_sample
from effgates.benchmarks.studies.processes import SHOTS, measure_gates, price_gates, record
from effgates.benchmarks.studies.study import Findings, Request, Result, titled
from effgates.benchmarks.style import arm_style
from effgates.benchmarks.tables import Table, rejected
from effgates.benchmarks.workloads import WORKLOADS
from effgates.executor import Executor
from effgates.jobs import SHOTS_PER_SECOND, check_cost

_WIDTH = 8
_ANGLES = (0.2, 0.6, 1.0, 1.4)
_RANDOM_GATES = 4
_WORKLOADS = ("qft", "tfim", "qaoa")

_COLUMNS = {
    "rzz": ("gate_error", "RZZ error"),
    "su4": ("gate_error", "SU(4) error"),
    "qft": ("success", "QFT success"),
    "tfim": ("mse_z", "Ising MSE of Z"),
    "qaoa": ("cut_error", "QAOA cut error"),
}
"""The metric that the table shows of each label, and its heading."""

_PUBLISHED = {
    "efficient": "QFT success up to 7x; Ising MSE 9x (Y) and 5x (Z) lower",
    "scaled": "gate error up to 50% lower; QAOA 42 to 52% shorter, its error 38% lower",
    "echo_free": "shorter, and of higher fidelity, on all its named gates",
    "squeeze": "Rx 4.1x and Rzx 2.4x shorter; SU(4) 1.56x shorter, its error 24% lower",
    "gokhale": "Rx 2x shorter, its error 12% lower",
}


def all_methods(executor: Executor, request: Request) -> Findings:
    """Set each arm up once, on one line of qubits, and measure gates and workloads with it."""
    chain = request.chain(executor, _WIDTH)
    pairs = pairs_among(executor.device, chain)
    arms = runnable((name for name, arm in ARMS.items() if not arm.compensates), executor, pairs)
    count, settings = len(_ANGLES) + _RANDOM_GATES, request.settings(arms, SHOTS)
    later = {"Process tomography": partial(price_gates, executor, pairs[0], count, settings)}
    later |= {name: partial(_price, executor, request, arms, chain, name) for name in _WORKLOADS}
    setups = request.set_up(executor, pairs, arms, later)
    rows = [
        *_gates(executor, request, setups, pairs[len(pairs) // 2]),
        *_workloads(executor, request, setups, chain),
    ]
    shown = {(r.arm, r.label): r for r in rows if r.metric == _COLUMNS[r.label][0]}
    title = f"{titled('All methods', executor)}, {len(chain)} qubits"
    note = f"Gates are on pair {pairs[len(pairs) // 2]} and workloads on qubits {chain}."
    tables = [_errors(shown, setups, note), _durations(shown, setups), _setups(setups)]
    figures = {"methods": _figure(title, shown, list(setups))}
    return Findings(title, rows, tables, figures, record(executor, request, chain, setups))


def _gates(
    executor: Executor, request: Request, setups: Mapping[str, Setup], pair: tuple[int, int]
) -> list[Result]:
    settings = request.settings(list(setups), SHOTS)
    groups = {
        "rzz": {f"rzz({angle})": RZZGate(angle) for angle in _ANGLES},
        "su4": weyl_sample(_RANDOM_GATES, settings.seed_for("gates")),
    }
    devices, rows = {arm: setup.device for arm, setup in setups.items()}, []
    for label, gates in groups.items():
        for arm, own in measure_gates(executor, pair, devices, gates, settings).items():
            error = mean([item.error for item in own.values()])
            duration = fmean(item.duration for item in own.values())
            rows.append(Result(arm, 2, "gate_error", error.value, error.stderr, duration, label))
    return rows


def _workloads(
    executor: Executor, request: Request, setups: Mapping[str, Setup], chain: Sequence[int]
) -> list[Result]:
    devices = {arm: setup.device for arm, setup in setups.items() if ARMS[arm].device}
    known = signature(compare).parameters
    options = {k: v for k, v in vars(request).items() if k in known and v is not None}
    options |= {"qubits": len(chain), "arms": list(setups), "layout": chain, "devices": devices}
    rows = []
    for name in _WORKLOADS:
        with warnings.catch_warnings():
            # That is so by design of the controls, and the table names each rejected pulse.
            warnings.filterwarnings("ignore", "the device for .* has only the vendor's gates")
            result = compare(name, executor, **options)
        rows += [
            Result(r.arm, r.qubits, r.metric, r.value, r.stderr, r.duration, name)
            for r in result.rows
        ]
    return rows


def _price(
    executor: Executor, request: Request, arms: Sequence[str], chain: Sequence[int], name: str
) -> None:
    """Show a paying executor a workload, taking each arm to cost as much as ``default``."""
    settings = replace(request.settings(arms, WORKLOADS[name].shots), workload=name)
    circuits = circuits_to_price(settings, executor.device, {len(chain): chain})
    check_cost(executor, circuits, settings.shots)


_Shown = Mapping[tuple[str, str], Result]


def _errors(shown: _Shown, setups: Mapping[str, Setup], note: str) -> Table:
    rows = [
        [arm, *(str(Estimate(shown[arm, k].value, shown[arm, k].stderr)) for k in _COLUMNS)]
        for arm in setups
    ]
    columns = ["arm", *(heading for _, heading in _COLUMNS.values())]
    return Table("Errors, and the QFT's success (± one standard error)", columns, rows, note)


def _durations(shown: _Shown, setups: Mapping[str, Setup]) -> Table:
    rows = [[arm, *(f"{shown[arm, k].duration * 1e6:.2f}" for k in _COLUMNS)] for arm in setups]
    columns = ["arm", *(heading.split()[0] for _, heading in _COLUMNS.values())]
    return Table("Mean duration (µs)", columns, rows)


def _setups(setups: Mapping[str, Setup]) -> Table:
    rows = [
        [
            arm,
            "supplied" if setup.shots is None else f"{setup.shots / SHOTS_PER_SECOND:.0f} s",
            _PUBLISHED.get(arm, ""),
        ]
        for arm, setup in setups.items()
    ]
    lost = (
        rejected(arm, item) for arm, setup in setups.items() for item in setup.device.rejections
    )
    return Table("Set-up", ["arm", "QPU time", "published, on hardware"], rows, "\n".join(lost))


def _figure(title: str, shown: _Shown, arms: Sequence[str]) -> Figure:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    figure.suptitle(title, parse_math=False)
    *panels, key = figure.subplots(2, 3).ravel()
    for axes, (label, (_, heading)) in zip(panels, _COLUMNS.items(), strict=True):
        for arm in arms:
            row = shown[arm, label]
            style: dict = dict(arm_style(arm), markersize=7)
            axes.errorbar(1e6 * row.duration, row.value, row.stderr, linestyle="none", **style)
        values = [shown[arm, label].value for arm in arms]
        if label != "qft" and 0 < 10 * min(values) < max(values):
            axes.set_yscale("log")
        axes.set(xlabel="mean duration (µs)", ylabel=heading)
        axes.grid(alpha=0.3)
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    key.set_axis_off()
    return figure
