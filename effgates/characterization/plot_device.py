"""Pictures of a characterized device: the table of its pulses, and its map."""

from collections.abc import Callable, Iterable

import numpy as np
import rustworkx as rx
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from effgates.characterization.paulis import Floats
from effgates.characterization.tasks import directed
from effgates.device import Device, Pair
from effgates.device.crosstalk import CROSSTALK
from effgates.device.tables import COLUMNS, NOTE, learned, name_of, row
from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.gates.fit import Fit

_QUANTITIES: dict[str, tuple[str, Callable[[NativeGate, Fit], float]]] = {
    "angle": ("Weyl coordinate c1 (rad)", lambda gate, fit: fit.coordinates[0]),
    "error": ("estimated gate error", lambda gate, fit: gate.error or 0.0),
    "uncertainty": ("expected process infidelity of the fit", lambda gate, fit: fit.uncertainty),
}


def plot_table(device: Device, pairs: Iterable[Pair] | None = None) -> Figure:
    """The Hamiltonian coefficients and Weyl coordinate of each learned pulse, as a picture.

    Args:
        device: A characterized device.
        pairs: In either direction. By default, all.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: No pulse was learned on these pairs.
    """
    wanted = set(device) if pairs is None else {directed(device, pair) for pair in pairs}
    cells = [row(*entry) for entry in learned(device) if entry[0] in wanted]
    if not cells:
        raise InputError(f"{device.name} has no learned pulse on these pairs")
    lines = [
        [cell.strip().replace("pi/", "π/").replace("chi2", "χ²") for cell in line]
        for line in (COLUMNS, *cells)
    ]
    widths = np.array([max(map(len, column)) + 2 for column in zip(*lines, strict=True)])
    height = len(lines) + 3
    figure = Figure(figsize=(0.082 * widths.sum(), 0.24 * height))
    axes = figure.add_axes((0.01, 0, 0.98, 1), xlim=(0, widths.sum()), ylim=(height - 2, -2))
    axes.set_axis_off()
    for y, line in enumerate(lines):
        if y % 2:
            axes.axhspan(y - 0.5, y + 0.5, color="0.94", lw=0)
        for x, cell in zip(np.cumsum(widths) - 0.5, line, strict=True):
            weight = "normal" if y else "bold"
            axes.text(x, y, cell, ha="right", va="center", size=9, weight=weight, parse_math=False)
    axes.axhline(0.5, c="k", lw=0.8)
    axes.text(0, -1.3, f"Learned pulses of {name_of(device)}", va="center", parse_math=False)
    axes.text(0, len(lines) + 0.2, NOTE, va="center", size=8, c="0.3")
    return figure


def plot_map(device: Device, colour: str = "angle", *, pulse: str | None = None) -> Figure:
    """The device's couplers and qubits, coloured by a measured quantity.

    Args:
        device: A characterized device.
        colour: A pulse's ``angle``, ``error`` or ``uncertainty``; or ``crosstalk``, which colours
            couplers by their static ZZ and qubits by their detuning, in kHz.
        pulse: Its name. By default, the first that was learned.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: ``colour`` is unknown, or the device has no such values.
    """
    if colour == CROSSTALK:
        pulse, label = CROSSTALK, "static ZZ (kHz)"
        values = {directed(device, pair): zz / 1e3 for pair, zz in device.static_zz.items()}
        if not device.crosstalk:
            raise InputError(f"{device.name} has no crosstalk; characterize with crosstalk=True")
    elif colour in _QUANTITIES:
        (label, value), gates = _QUANTITIES[colour], learned(device)
        pulse = pulse or next((gate.name for _, gate, _ in gates), None)
        values = {pair: value(gate, fit) for pair, gate, fit in gates if gate.name == pulse}
        if not values:
            raise InputError(f"{device.name} has no learned pulse{f' {pulse!r}' if pulse else ''}")
    else:
        known = ", ".join([*_QUANTITIES, CROSSTALK])
        raise InputError(f"colour must be one of {known}, got {colour!r}")
    places = qubit_places(device)
    width, height = np.clip(0.42 * np.ptp(places, axis=0), 3, 16)
    figure = Figure(figsize=(width + 2.4, height + 1.2), layout="constrained")
    axes = figure.add_subplot(aspect="equal", adjustable="datalim")
    rejected = {item.pair for item in device.rejections if item.pulse == pulse} - set(values)
    dead = set(device) - set(device.usable_pairs) - set(values)
    others = set(device) - set(values) - rejected - dead
    legend = []
    for name, pairs, shade, dashes in (
        ("not measured", others, "0.8", "-"),
        ("dead", dead, "k", ":"),
        ("rejected", rejected, "#D62728", ":"),
    ):
        if pairs:
            axes.add_collection(
                LineCollection(list(places[sorted(pairs)]), color=shade, ls=dashes, lw=3)
            )
            legend.append(Line2D([], [], c=shade, ls=dashes, lw=3, label=name))
    logarithmic = colour in ("error", "uncertainty") and min(values.values()) > 0
    lines = LineCollection(
        list(places[list(values)]), lw=7, norm=LogNorm() if logarithmic else Normalize()
    )
    lines.set_array(list(values.values()))
    axes.add_collection(lines)
    axes.scatter(places[:, 0], places[:, 1], s=190, c="white", edgecolors="0.4", lw=0.7, zorder=3)
    if colour == CROSSTALK and (detunings := device.detunings):
        kilohertz = np.array(list(detunings.values())) / 1e3
        # Wide enough that the qubits' numbers stay legible.
        reach = max(1.5 * np.abs(kilohertz).max(), 1.0)
        x, y = places[list(detunings)].T
        dots = axes.scatter(
            x, y, s=170, c=kilohertz, cmap="RdBu_r", vmin=-reach, vmax=reach, lw=0, zorder=3.5
        )
        figure.colorbar(dots, ax=axes, label="detuning (kHz)", shrink=0.7)
    for qubit, (x, y) in enumerate(places):
        axes.text(x, y, str(qubit), ha="center", va="center_baseline", size=6, zorder=4)
    axes.set_axis_off()
    figure.suptitle(f"{pulse} on {name_of(device)}", parse_math=False)
    figure.colorbar(lines, ax=axes, label=label, shrink=0.7)
    if legend:
        figure.legend(handles=legend, loc="outside lower center", ncols=3)
    return figure


def qubit_places(device: Device) -> Floats:
    """Places whose distances follow those along the couplers, by stress majorization."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(device.num_qubits))
    graph.add_edges_from_no_data(device.pairs)
    hops = rx.distance_matrix(graph, null_value=-1.0)
    hops[hops < 0] = hops.max() + 1
    centring = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 1e-6))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(60):
        distances = np.linalg.norm(places[:, None] - places, axis=-1)
        pulls = weights * hops / np.maximum(distances, 1e-9)
        places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    # Turn the picture so that couplers between consecutive qubits, a chip's rows, run to the right.
    points = places @ [1, 1j]
    along = sum(points[max(pair)] - points[min(pair)] for pair in device if np.ptp(pair) == 1)
    points *= np.exp(-1j * np.angle(along))
    upright = -1 if points[0].imag < points[-1].imag else 1
    return np.stack([points.real, upright * points.imag], axis=1)
