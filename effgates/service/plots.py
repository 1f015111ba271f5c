"""The drift plots of the server's page."""

import io
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from effgates.service.records import Check, History, Round

_FAILED = "#D55E00"
_LINEAR_BELOW = 1e-4
"""Estimates of a small infidelity scatter around zero, where a logarithm cannot follow."""


def plot_device(history: History) -> bytes:
    """Every check's infidelity against time, with each round's median, as SVG."""
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    axes = figure.add_subplot()
    rows = [row for row in history.checks if row[1].infidelity is not None]
    by_round = defaultdict(list)
    for own, check in rows:
        by_round[own.time].append(check.infidelity or 0.0)
    handles = _marks(axes, rows, "0.6", size=3)
    medians = [np.median(values) for values in by_round.values()]
    handles += axes.plot(dates.date2num(list(by_round)), medians, c="#0072B2", label="median")
    _finish(axes, history, handles)
    return _svg(figure)


def plot_pair(history: History) -> bytes:
    """One pair's checks above the angles of its published definitions, as SVG."""
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    rows = [row for row in history.checks if row[1].infidelity is not None]
    handles = _marks(top, rows, "#0072B2", size=5)
    times = dates.date2num([own.time for own, _ in rows])
    values, errors = ([getattr(c, key) or 0 for _, c in rows] for key in ("infidelity", "stderr"))
    top.errorbar(times, values, np.abs(errors), fmt="none", ecolor="0.7", zorder=1)
    _finish(top, history, handles)
    end = max(own.time for own, _ in (*history.changes, *history.checks))
    gates = dict.fromkeys(change.gate for _, change in history.changes if change.angle is not None)
    lines = []
    for gate in gates:
        own = [(when.time, change) for when, change in history.changes if change.gate == gate]
        times = dates.date2num([*(time for time, _ in own), end])
        # A withdrawal has no angle, which breaks the line.
        angles = np.array([change.angle for _, change in (*own, own[-1])], dtype=float)
        lines += bottom.step(times, angles, where="post")
        errors = [change.angle_stderr or 0 for _, change in own]
        bottom.errorbar(times[:-1], angles[:-1], errors, fmt="o", ms=4, c=lines[-1].get_color())
    bottom.set_ylabel("published c1 (rad)")
    bottom.ticklabel_format(axis="y", useOffset=False)
    _legend(bottom, lines, [gate[:24] for gate in gates])
    return _svg(figure)


def _marks(axes: Axes, rows: list[tuple[Round, Check]], colour: str, size: float) -> list[Line2D]:
    handles = []
    for passed, label, style, shade in (
        (True, "passed", "o", colour),
        (False, "failed", "x", _FAILED),
    ):
        own = [(when.time, check.infidelity) for when, check in rows if check.passed == passed]
        times, values = dates.date2num([time for time, _ in own]), [value or 0 for _, value in own]
        handles += axes.plot(times, values, style, c=shade, ms=size + 2 * (not passed), label=label)
    return handles


def _finish(axes: Axes, history: History, handles: list[Line2D]) -> None:
    rounds = [own for own, _ in (*history.changes, *history.checks)]
    start, end = min(own.time for own in rounds), max(own.time for own in rounds)
    calibrations = {own.calibrated_at for own in rounds if own.calibrated_at}
    lines = [
        axes.axvline(dates.date2num(time), c="0.3", ls=":", label="vendor calibration")
        for time in calibrations
        if time > start
    ]
    first, last = dates.date2num([start, end])
    margin = 0.03 * (last - first) or 1 / 24
    axes.set_xlim(first - margin, last + margin)
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    heights = [check.infidelity or 0 for _, check in history.checks]
    axes.set_ylim(1.5 * min([-_LINEAR_BELOW / 4, *heights]), 2 * max([5e-4, *heights]))
    axes.set_ylabel("drift (infidelity)")
    axes.grid(axis="y", c="0.92")
    locator = dates.AutoDateLocator(tz=UTC)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=UTC))
    handles = [*handles, *lines[:1]]
    _legend(axes, handles, [str(handle.get_label()) for handle in handles])


def _legend(axes: Axes, handles: Iterable[Any], labels: list[str]) -> None:
    if labels:
        legend = axes.legend(
            handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()
