"""The pictures of the studies of single gates. Gains are over ``default``, or the first arm."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from effgates.benchmarks.studies.study import Result
from effgates.benchmarks.style import arm_style

_Floats = NDArray[np.float64]


def against_angle(title: str, rows: Sequence[Result], angles: Sequence[float]) -> Figure:
    figure, (errors, gains, deviations) = _panels(title, 3)
    for arm in _arms(rows):
        style: dict = dict(arm_style(arm), linestyle="none", capsize=2)
        value, stderr, _ = _columns(rows, arm, "gate_error")
        errors.errorbar(angles, 100 * value, 100 * stderr, **style)
        value, stderr, _ = _columns(rows, arm, "angle_deviation")
        deviations.errorbar(angles, 1e3 * value, 1e3 * stderr, **style)
        limits = _columns(rows, arm, "coherence_limit")[0]
        if len(limits):
            errors.plot(angles, 100 * limits, color=style["color"], linewidth=1)
        if arm != _reference(rows):
            _reduction(gains, rows, arm, np.array(angles))
    errors.set(ylabel="average gate error (%)", ylim=0, title="lines: coherence limit")
    deviations.set(ylabel="angle deviation (mrad)")
    for axes in (errors, gains, deviations):
        axes.set_xlabel("angle (rad)")
    deviations.legend()
    return figure


def against_duration(title: str, rows: Sequence[Result]) -> Figure:
    figure, (errors, gains) = _panels(title, 2)
    reference = _reference(rows)
    for arm in _arms(rows):
        value, stderr, duration = _columns(rows, arm, "gate_error")
        style: dict = dict(arm_style(arm), linestyle="none")
        errors.errorbar(1e6 * duration, 100 * value, 100 * stderr, **style)
        if arm != reference:
            _reduction(gains, rows, arm, duration / _columns(rows, reference, "gate_error")[2])
    limits = [(row.duration, row.value) for row in rows if row.metric == "coherence_limit"]
    if limits:
        errors.plot(*(np.array(sorted(limits)) * [1e6, 100]).T, "k", lw=1, label="coherence limit")
    errors.set(xlabel="duration (µs)", ylabel="average gate error (%)", ylim=0)
    gains.set_xlabel(f"duration relative to {reference}")
    errors.legend()
    return figure


def by_name(title: str, rows: Sequence[Result]) -> Figure:
    figure, (fidelities, times) = _panels(title, 2, height=5)
    arms, labels = _arms(rows), list(dict.fromkeys(row.label for row in rows))
    for index, arm in enumerate(arms):
        value, stderr, duration = _columns(rows, arm, "gate_error")
        style = arm_style(arm)
        places = np.arange(len(labels)) + (index - (len(arms) - 1) / 2) * 0.8 / len(arms)
        fidelities.errorbar(1 - value, places, xerr=stderr, linestyle="none", **style)
        times.barh(places, 1e9 * duration, 0.8 / len(arms), color=style["color"], label=arm)
    for axes in (fidelities, times):
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.5, -0.5)
    times.tick_params(labelleft=False)
    fidelities.set_xlabel("average gate fidelity")
    times.set_xlabel("duration (ns)")
    times.legend()
    return figure


def _reduction(axes: Axes, rows: Sequence[Result], arm: str, places: _Floats) -> None:
    reference, style = _reference(rows), arm_style(arm)
    (ours, spread, _), (base, noise, _) = (
        _columns(rows, a, "gate_error") for a in (arm, reference)
    )
    stderr = np.hypot(spread, ours / base * noise) / np.abs(base)
    axes.errorbar(places, 100 * (1 - ours / base), 100 * stderr, ls="none", capsize=2, **style)
    ours, base = (_columns(rows, name, "coherence_limit")[0] for name in (arm, reference))
    if len(ours):
        order = np.argsort(places)
        axes.plot(places[order], 100 * (1 - ours / base)[order], color=style["color"], linewidth=1)
    axes.set(ylabel=f"error reduction from {reference} (%)", title="lines: coherence limit")


def _panels(title: str, count: int, height: float = 3.8) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(max(9, 3.7 * count), height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(1, count)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    return figure, panels


def _arms(rows: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(row.arm for row in rows))


def _reference(rows: Sequence[Result]) -> str:
    return "default" if "default" in _arms(rows) else rows[0].arm


def _columns(rows: Sequence[Result], arm: str, metric: str) -> _Floats:
    """The values, standard errors and durations."""
    own = [(r.value, r.stderr, r.duration) for r in rows if (r.arm, r.metric) == (arm, metric)]
    return np.array(own).reshape(-1, 3).T
