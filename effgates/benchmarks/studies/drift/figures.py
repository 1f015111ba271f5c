"""The picture of the drift study."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from effgates.benchmarks.studies.drift.summary import FACTOR, Summary
from effgates.benchmarks.style import COLOURS

_ARMS = {
    "default": ("calibrated gate", COLOURS[0]),
    "efficient": ("pulse characterized once", COLOURS[1]),
    "monitored": ("monitored pulse", COLOURS[3]),
    "fresh": ("fresh fit", "black"),
    "calibrated": ("calibrated gate, effgates' compiler", COLOURS[5]),
}
_METRICS = {
    "infidelity": "coherent infidelity",
    "gate_error": "gate error, with decay",
    "success": "inverse QFT success",
}


def drift_figure(title: str, summaries: Sequence[Summary]) -> Figure:
    """Each metric against time, with a column for each strength."""
    figure = Figure(figsize=(max(9, 2.9 * len(summaries)), 8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(3, len(summaries), squeeze=False, sharex=True, sharey="row")
    lines = {}
    for column, summary in zip(panels.T, summaries, strict=True):
        column[0].set_title(f"drift strength {summary.strength:g}")
        column[-1].set_xlabel("hours")
        for axes, metric in zip(column, _METRICS, strict=True):
            axes.set_yscale("linear" if metric == "success" else "log")
            if metric != "success":
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
                axes.yaxis.set_major_formatter("{x:.0e}")
                axes.tick_params(which="minor", labelleft=False)
            axes.grid(alpha=0.25)
            for arm, (label, colour) in _ARMS.items():
                if (arm, metric) in summary.histories[0].series:
                    style = "o" if arm == "fresh" else "-"
                    curve = summary.curve(arm, metric)
                    (lines[label],) = axes.plot(*curve, style, color=colour, markersize=3)
        limit = FACTOR * summary.median("fresh", "infidelity")[0]
        lines[f"{FACTOR:g} x fresh fit"] = column[0].axhline(limit, color="grey", linestyle=":")
    for axes, label in zip(panels[:, 0], _METRICS.values(), strict=True):
        axes.set_ylabel(label)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=3, frameon=False)
    return figure
