"""The pictures of a comparison. None needs a display or touches pyplot's state."""

import io
from itertools import pairwise

import numpy as np
import rustworkx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.results import Comparison, Histogram
from effgates.benchmarks.style import arm_style
from effgates.gates import NativeGate

_HISTOGRAM_WIDTHS = 3


def figures(result: Comparison) -> dict[str, Figure]:
    """Each picture that the workload has, by name."""
    if result.workload.figures:
        drawn = result.workload.figures(result)
    else:
        drawn = {"curves": _curves(result)} if result.ideal else {}
    drawn["metrics"] = _metrics(result)
    if result.histograms:
        drawn["histograms"] = _histograms(result)
    drawn["layout"] = _layout(result)
    return drawn


def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    return stream.getvalue()


def _panels(title: str, rows: int, columns: int, height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(max(9, 3.6 * columns), height * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure, figure.subplots(rows, columns, squeeze=False)


def _metrics(result: Comparison) -> Figure:
    metrics, arms = result.workload.metrics, result.settings.arms
    figure, (panels,) = _panels(result.heading, 1, len(metrics), 3.8)
    for axes, (name, metric) in zip(panels, metrics.items(), strict=True):
        for arm in arms:
            rows = [row for row in result.rows if (row.arm, row.metric) == (arm, name)]
            values, errors = [row.value for row in rows], [row.stderr for row in rows]
            style = arm_style(arm)
            if len(rows) == 1:
                bars = axes.bar(
                    arm.replace("_", "\n"), values, yerr=errors, color=style["color"], capsize=4
                )
                axes.bar_label(bars, [f"{values[0]:.3g}"], padding=2)
                axes.margins(y=0.12)
                axes.tick_params("x", labelsize=8 if len(arms) > 3 else 10)
            else:
                axes.errorbar(result.settings.qubits, values, errors, capsize=2, **style)
        axes.set_ylabel(metric.title)
        if len(result.settings.qubits) > 1:
            # Linear around zero, so that a target that was never seen is still drawn.
            floor = min(row.stderr for row in result.rows if row.metric == name)
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(floor)), linscale=0.4)
            axes.set(xlabel="qubits", xticks=result.settings.qubits)
            axes.grid(alpha=0.3)
            axes.legend()
    return figure


def _curves(result: Comparison) -> Figure:
    ideal, width = result.ideal or {}, result.settings.qubits[-1]
    figure, (panels,) = _panels(f"{result.heading}, {width} qubits", 1, len(ideal), 3.8)
    seen = {(item.arm, item.label): item for item in result.observations if item.qubits == width}
    for axes, (name, exact) in zip(panels, ideal.items(), strict=True):
        steps = range(1, len(exact) + 1)
        axes.plot(steps, exact, "k.-", label="exact", linewidth=1, zorder=3)
        for arm in result.settings.arms:
            items = [seen[arm, f"{name} {step}"] for step in steps]
            values, errors = [item.value for item in items], [item.stderr for item in items]
            axes.errorbar(steps, values, errors, linewidth=1, **arm_style(arm))
        axes.set(xlabel="Trotter steps", ylabel=f"mean {name}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid(alpha=0.3)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _histograms(result: Comparison) -> Figure:
    every, arms = result.settings.qubits, result.settings.arms
    picks = np.linspace(0, len(every) - 1, _HISTOGRAM_WIDTHS).round().astype(int)
    widths = sorted({every[index] for index in picks})
    title = "The ten commonest outcomes, before mitigation; the target is in colour"
    figure, panels = _panels(title, len(widths), len(arms), 2.6)
    for item in result.histograms:
        if item.qubits in widths:
            axes = panels[widths.index(item.qubits), arms.index(item.arm)]
            most = max(max(h.counts.values()) for h in result.histograms if h.qubits == item.qubits)
            axes.set_xlim(0, 1.05 * (most + most**0.5))
            _histogram(axes, item, arm_style(item.arm)["color"])
    return figure


def _histogram(axes: Axes, item: Histogram, colour: str) -> None:
    counts = list(item.counts.values())
    colours = [colour if bits == item.target else "#dddddd" for bits in item.counts]
    errors = [count**0.5 if bits == item.target else np.nan for bits, count in item.counts.items()]
    axes.barh(range(len(counts)), counts, xerr=errors, color=colours)
    axes.set_yticks(range(len(counts)), list(item.counts), fontsize=7, family="monospace")
    axes.invert_yaxis()
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set_title(f"{item.arm}, {item.qubits} qubits", fontsize=10)
    axes.set_xlabel("shots")


def _layout(result: Comparison) -> Figure:
    """The widest layout, with each pair's characterized angle where it has one."""
    qubits = result.layouts[result.settings.qubits[-1]]
    device = result.devices.get("efficient") or next(iter(result.devices.values()))
    pairs = pairs_among(device, qubits)
    line = all((a, b) in pairs or (b, a) in pairs for a, b in pairwise(qubits))
    if line:
        rows = [divmod(index, 10) for index in range(len(qubits))]
        places = np.array([(9 - at if row % 2 else at, -row) for row, at in rows], dtype=float)
    else:
        graph = rustworkx.PyGraph()
        graph.extend_from_edge_list([(qubits.index(a), qubits.index(b)) for a, b in pairs])
        springs = rustworkx.spring_layout(graph, seed=0, num_iter=500, scale=3)
        places = np.array([springs[index] for index in range(len(qubits))])
    title = "Qubits, from control to target, with each pulse's Weyl coordinate c1"
    figure, ((axes,),) = _panels(title, 1, 1, 1.3 + 0.7 * np.ptp(places[:, 1]))
    for pair in pairs:
        start, end = (places[qubits.index(qubit)] for qubit in pair)
        arrow = {"arrowstyle": "->", "shrinkA": 12, "shrinkB": 12}
        if line and np.hypot(*(end - start)) > 1:
            # A line that closes a ring has one more pair, drawn faintly to keep the line readable.
            axes.annotate("", end, start, arrowprops=arrow | {"ls": ":", "color": "#999999"})
            continue
        axes.annotate("", end, start, arrowprops=arrow)
        fitted = [g.coordinates[0] for g in device[pair] if isinstance(g, NativeGate) and g.fit]
        if fitted:
            place = {"xytext": (0, 5) if start[0] != end[0] else (18, -3), "ha": "center"}
            axes.annotate(
                f"{min(fitted):.3f}", (start + end) / 2, textcoords="offset points", size=8, **place
            )
    axes.scatter(*places.T, s=520, color=arm_style("efficient")["color"])
    for qubit, (x, y) in zip(qubits, places, strict=True):
        axes.text(x, y, str(qubit), color="white", ha="center", va="center", size=9)
    axes.set_ylim(places[:, 1].min() - 0.5, places[:, 1].max() + 0.5)
    axes.set_axis_off()
    return figure
