"""The QAOA landscape of each arm, and its circuits' durations."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from effgates.benchmarks.style import arm_style
from effgates.benchmarks.workloads.qaoa import BETAS, GAMMAS, graph


def qaoa_figures(result: Any) -> dict[str, Figure]:
    return {"landscape": _landscape(result), "durations": _durations(result)}


def on_grid(result: Any, arm: str, field: str) -> NDArray[np.float64]:
    """A field of the arm's observations at the greatest width, by beta and gamma."""
    place = arm, result.settings.qubits[-1]
    seen = {o.label: getattr(o, field) for o in result.observations if (o.arm, o.qubits) == place}
    return np.array([[seen[f"{name} {k + 1}"] for k in range(len(GAMMAS))] for name in BETAS])


def _landscape(result: Any) -> Figure:
    arms, width = result.settings.arms, result.settings.qubits[-1]
    exact = np.array(list((result.ideal or {}).values()))
    cuts = {"exact": exact} | {arm: on_grid(result, arm, "value") for arm in arms}
    figure = Figure(figsize=(max(9, 2.2 * len(cuts) + 1), 5), layout="constrained")
    figure.suptitle(f"{result.heading}, {width} qubits", parse_math=False)
    top, bottom = figure.subplots(2, len(cuts))
    betas, worst = list(BETAS.values()), max(np.abs(cut - exact).max() for cut in cuts.values())
    for (name, cut), above, below in zip(cuts.items(), top, bottom, strict=True):
        value = above.pcolormesh(GAMMAS, betas, cut, vmin=exact.min(), vmax=exact.max())
        above.set(title=name, xlabel=r"$\gamma$")
        if name != "exact":
            error = np.abs(cut - exact)
            missed = below.pcolormesh(GAMMAS, betas, error, vmin=0, vmax=worst, cmap="Reds")
            below.set(title=f"at most {error.max():.2f}", xlabel=r"$\gamma$")
    for axes in (top[0], bottom[1]):
        axes.set_ylabel(r"$\beta$")
    figure.colorbar(value, ax=top, label="mean cut")
    figure.colorbar(missed, ax=bottom, label="absolute error")

    turns = 2 * np.pi * np.arange(width) / width
    places = np.column_stack([np.sin(turns), np.cos(turns)])
    for edge, weight in graph(width).items():
        bottom[0].plot(*places[list(edge)].T, color="#777777", linewidth=weight**1.5 / 1.6)
    bottom[0].scatter(*places.T, s=40, color="k", zorder=3)
    bottom[0].set(title="graph, weights 1 to 3", aspect="equal")
    bottom[0].set_axis_off()
    return figure


def _durations(result: Any) -> Figure:
    arms = result.settings.arms
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(f"{result.heading}: duration up to the measurement", parse_math=False)
    absolute, relative = figure.subplots(1, 2)
    durations = {arm: on_grid(result, arm, "duration").mean(axis=0) for arm in arms}
    reference = "default" if "default" in arms else arms[0]
    for arm, own in durations.items():
        style = arm_style(arm)
        absolute.plot(GAMMAS, own * 1e6, **style)
        # At gamma = 0 there is no two-qubit gate.
        relative.plot(GAMMAS, np.where(GAMMAS, own / durations[reference], np.nan), **style)
    absolute.set(xlabel=r"$\gamma$", ylabel="duration (µs)", ylim=0)
    relative.set(xlabel=r"$\gamma$", ylabel=f"relative to {reference}")
    relative.set_ylim(0, 1.05 * relative.get_ylim()[1])
    for axes in (absolute, relative):
        axes.grid(alpha=0.3)
    figure.legend(*absolute.get_legend_handles_labels(), loc="outside right center")
    return figure
