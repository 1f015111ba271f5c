"""How long a definition lasts under drift, and how well the monitor keeps it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from effgates._utils.checks import integer, number
from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.studies.drift.figures import drift_figure
from effgates.benchmarks.studies.drift.history import WIDEST, follow
from effgates.benchmarks.studies.drift.summary import FACTOR, SHARE, Summary
from effgates.benchmarks.studies.study import Findings, Request, Result, titled
from effgates.benchmarks.tables import Table
from effgates.characterization import Experiment
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.progress import quietly, task
from effgates.protocols import Simulator, optional
from effgates.service.monitor.state import MonitorSettings

_QUBITS, _HOURS, _STRENGTHS = 4, 48, (0.0, 1.0, 3.0, 10.0)
_LONGEST = 24 * 365


def drift_study(executor: Executor, request: Request) -> Findings:
    """Follow the calibrated gate, a pulse characterized once and a monitored one, hour by hour.

    Args:
        executor: The simulator. Its own clock does not move.
        request: Its ``hours``, ``strengths`` and ``seeds`` say which histories to follow.

    Returns:
        The rows, tables and figures of each strength of drift.

    Raises:
        InputError: The executor cannot drift, a number is out of range, or the request names arms,
            devices, pulses or a method.
    """
    simulator: Any = executor
    if not optional(executor, Simulator.with_drift):
        raise InputError(
            "the drift study moves the clock and reads the true gates, so it needs --executor sim; "
            "on hardware, run effgates monitor"
        )
    if request.arms or request.devices or request.one_pulse or request.method != "amplified":
        raise InputError("the drift study has its own arms, devices, pulses and method")
    hours = _HOURS if request.hours is None else request.hours
    hours = integer("hours", hours, least=1, most=_LONGEST)
    count = integer("seeds", 1 if request.seeds is None else request.seeds, least=1, most=1000)
    strengths = _checked_strengths(_STRENGTHS if request.strengths is None else request.strengths)
    if request.setup_shots is None:
        request = replace(request, setup_shots=MonitorSettings.setup_shots)
    settings = request.settings(("default", "efficient"), MonitorSettings.shots)
    seeds = range(settings.seed, settings.seed + count)
    chain = request.chain(executor, _QUBITS)
    pairs = pairs_among(executor.device, chain)
    full = Experiment.design(executor, pairs, shots=settings.setup_shots).total_shots
    worlds = {s: [simulator.with_drift(s, seed=seed) for seed in seeds] for s in strengths}

    summaries = []
    with task("Following the drift", len(strengths) * count * (hours + 1)) as advance, quietly():
        for strength, own in worlds.items():
            histories = [
                follow(world, chain, hours, replace(settings, seed=seed), advance)
                for seed, world in zip(seeds, own, strict=True)
            ]
            summaries.append(Summary(strength, histories, full * (hours + 1)))

    title = titled(f"Drift over {hours} hours", executor)
    found = [summary.figures() for summary in summaries]
    model = {k: v for k, v in simulator.options["drift"].items() if k not in ("strength", "seed")}
    data = {
        "settings": {
            "layout": list(chain),
            "hours": hours,
            "seeds": list(seeds),
            "shots": settings.shots,
            "setup_shots": settings.setup_shots,
            "false_alarms": MonitorSettings.false_alarms,
            "noise": simulator.options["noise"],
        },
        "drift": model,
        "strengths": found,
    }
    rows = [row for summary in summaries for row in _rows(summary, len(chain))]
    tables = [
        _medians(summaries, model, f"pairs ({len(pairs)}) and seeds ({count})"),
        _lifetimes(found, hours),
        _costs(found),
    ]
    return Findings(title, rows, tables, {"drift": drift_figure(title, summaries)}, data)


def _checked_strengths(strengths: object) -> list[float]:
    listed = strengths if isinstance(strengths, Iterable) else [strengths]
    if checked := sorted({number("each of strengths", strength) for strength in listed}):
        return checked
    raise InputError("strengths must not be empty")


def _rows(summary: Summary, width: int) -> list[Result]:
    return [
        Result(
            arm,
            min(width, WIDEST) if metric == "success" else width,
            metric,
            *summary.median(arm, metric),
            duration,
            f"strength {summary.strength:g}",
        )
        for (arm, metric), duration in summary.histories[0].durations.items()
    ]


def _medians(summaries: Sequence[Summary], model: dict[str, float], sample: str) -> Table:
    arms = ("default", "calibrated", "efficient", "monitored", "overdue", "fresh")

    def cell(summary: Summary, arm: str, metric: str) -> str:
        if (arm, metric) not in summary.histories[0].series:
            return "-"
        return format(summary.median(arm, metric)[0], ".3f" if metric == "success" else ".1e")

    rows = [
        [metric, f"{summary.strength:g}", *(cell(summary, arm, metric) for arm in arms)]
        for metric in ("infidelity", "gate_error", "success")
        for summary in summaries
    ]
    note = (
        "efficient is characterized once, overdue is monitored just before its next round, and "
        "calibrated is the vendor's gate under effgates' compiler.\n"
        "infidelity is coherent, gate_error includes decay, and success is the inverse QFT's.\n"
        f"At strength 1 each qubit wanders by {model['frequency']:g} Hz, {model['amplitude']:.2%} "
        f"in drive and {model['t1']:g} in log T1, with a correlation time of "
        f"{model['correlation_time'] / 3600:g} h. The vendor does not recalibrate."
    )
    return Table(f"Medians over all hours, {sample}", ["metric", "strength", *arms], rows, note)


def _lifetimes(found: Sequence[dict[str, Any]], hours: int) -> Table:
    def cell(hour: int | None) -> str:
        return f"> {hours} h" if hour is None else f"{hour} h"

    rows = [
        [
            f"{item['strength']:g}",
            cell(item["useful_life"]),
            *map(cell, item["overtaken"]["efficient"].values()),
        ]
        for item in found
    ]
    columns = ["strength", "useful life", "ecr", "new ecr", "QFT calibrated", "QFT default"]
    note = (
        f"The useful life ends at {FACTOR:g} times a fresh fit's median infidelity.\n"
        "Then comes the first hour at which the pulse loses: gate for gate to ecr, which drifts "
        "too, and to an ecr that was just calibrated; and in the QFT to each of two arms."
    )
    return Table("A pulse characterized once", columns, rows, note)


def _costs(found: Sequence[dict[str, Any]]) -> Table:
    rows = [
        [
            f"{item['strength']:g}",
            *(f"{ratio:.2f}" for ratio in item["ratios"].values()),
            f"{item['share_of_shots']:.1%}",
            "met" if item["target_met"] else "missed",
            f"{item['alarms']} of {item['checks']}",
            f"{item['share_without_pulse']:.1%}",
        ]
        for item in found
    ]
    columns = ["strength", *found[0]["ratios"], "shots", "target", "alarms", "without pulse"]
    note = (
        "Infidelity is over a fresh fit's. Shots, of every kind, are over those of a full "
        f"characterization in each round. The target is {FACTOR:g} times for {SHARE:.0%}.\n"
        "At strength 0 every alarm is false. sQueeze's rounds are not run."
    )
    return Table("The monitor", columns, rows, note)
