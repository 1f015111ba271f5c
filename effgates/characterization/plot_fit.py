"""The picture of one pulse's data against its fit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Z_SIGNS, Data
from effgates.characterization.paulis import Floats
from effgates.characterization.probes import Probes
from effgates.characterization.propagation import Circuits

_OBSERVABLES = np.vstack([Z_SIGNS, Z_SIGNS.prod(axis=0)])
_STYLES = (("control", "#0072B2", "o"), ("target", "#D55E00", "s"), ("parity", "#009E73", "^"))


def plot_fit(data: Data, estimate: PulseEstimate, title: str) -> Figure:
    """Curves against depth where a method repeats its sequences, else circuit by circuit."""
    measured = data.counts / data.shots @ _OBSERVABLES.T
    fitted = _expectations(estimate, data.probes)
    stderr = np.sqrt(np.maximum(1 - fitted**2, 1 / data.shots) / data.shots)
    sequences: dict[bytes, list[int]] = {}
    if isinstance(data.probes, Probes):
        for index, angles in enumerate(data.probes.angles):
            sequences.setdefault(angles.tobytes(), []).append(index)
    else:
        read = np.c_[data.probes.measured, data.probes.measured.all(axis=1)]
        measured, fitted = np.where(read, [measured, fitted], np.nan)
    if isinstance(data.probes, Probes) and len(sequences) < len(data.probes):
        figure = _by_depth(data.probes, list(sequences.values()), estimate, measured, stderr)
    else:
        figure = _by_circuit(data.probes, measured, fitted, stderr)
    goodness = estimate.goodness
    figure.suptitle(
        f"{title}\n{estimate.size} coefficients, χ² = {goodness.chi2:.0f} on {goodness.dof} "
        f"degrees of freedom, expected infidelity {estimate.uncertainty:.1e}",
        parse_math=False,
    )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _expectations(estimate: PulseEstimate, probes: Circuits) -> Floats:
    return estimate.point.probabilities(probes)[0] @ _OBSERVABLES.T


def _points(axes: Axes, x: Floats, values: Floats, stderr: Floats, spacing: float) -> None:
    for k, (name, colour, marker) in enumerate(_STYLES):
        shifted = x + (k - 1) * spacing
        axes.errorbar(shifted, values[:, k], stderr[:, k], fmt=marker, c=colour, ms=4, label=name)
    axes.set_ylim(-1.1, 1.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _by_depth(
    probes: Probes,
    sequences: list[list[int]],
    estimate: PulseEstimate,
    measured: Floats,
    stderr: Floats,
) -> Figure:
    columns = min(len(sequences), 4)
    rows = math.ceil(len(sequences) / columns)
    figure = Figure(figsize=(11, 2.2 * rows + 1.4), layout="constrained")
    depths = np.arange(1, probes.repetitions.max() + 1)
    for number, indices in enumerate(sequences, 1):
        axes = figure.add_subplot(rows, columns, number)
        same = probes[[indices[0]] * len(depths)]
        curves = _expectations(estimate, Probes(same.angles, depths, same.interleaved))
        for curve, (_, colour, _) in zip(curves.T, _STYLES, strict=True):
            axes.plot(depths, curve, c=colour, lw=1, alpha=0.7)
        axes.plot([], [], c="grey", lw=1, label="fit")
        _points(axes, probes.repetitions[indices] * 1.0, measured[indices], stderr[indices], 0.0)
        axes.set_title(f"sequence {number}", fontsize=10)
        axes.set(xlabel="pulses", ylabel="⟨Z⟩" if number % columns == 1 else "")
    return figure


def _by_circuit(probes: Circuits, measured: Floats, fitted: Floats, stderr: Floats) -> Figure:
    figure = Figure(figsize=(12, 6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    index, spacing = np.arange(len(probes), dtype=float), 0.25
    _points(upper, index, measured, stderr, spacing)
    places = index[:, None] + spacing * np.array([-1, 0, 1])
    upper.plot(places.ravel(), fitted.ravel(), "k_", ms=9, label="fit", zorder=3)
    for k, (_, colour, marker) in enumerate(_STYLES):
        lower.plot(places[:, k], ((measured - fitted) / stderr)[:, k], marker, c=colour, ms=3)
    lower.axhspan(-2, 2, color="0.92", zorder=0)
    depths, starts, counts = np.unique(probes.repetitions, return_index=True, return_counts=True)
    for start in starts[1:]:
        upper.axvline(start - 0.5, c="0.7", lw=0.8)
        lower.axvline(start - 0.5, c="0.7", lw=0.8)
    top = upper.secondary_xaxis("top")
    top.set_xticks(starts + (counts - 1) / 2, [str(depth) for depth in depths])
    top.set_xlabel("pulses in the circuit")
    upper.set(ylabel="⟨Z⟩", xlim=(-1, len(probes)))
    lower.set(xlabel="circuit", ylabel="(data - fit) / error")
    return figure
