"""Layer fidelity, after McKay et al., "Benchmarking Quantum Processor Performance at Scale".

A chain's gates fall into two layers of disjoint pairs. Each layer is repeated between random
single-qubit Cliffords, with barriers around it, and every pair and idle qubit is then inverted.
If such a set of d levels decays as alpha^l, its process fidelity is (1 + (d^2 - 1) alpha) / d^2.
The layer fidelity is the product over the sets of both layers.

The sequences end in every basis state equally often, so that the decay has no constant term.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import least_squares

from effgates._utils.checks import integer
from effgates.benchmarks.layouts import best_chain, checked_layout
from effgates.benchmarks.studies.layer_sequences import (
    layer_duration,
    layers_of,
    polarizations,
    sequence,
)
from effgates.benchmarks.studies.study import Findings, Request, Result, titled
from effgates.benchmarks.tables import Table
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.progress import task
from effgates.protocols import ReportsLayerFidelity, optional

DEPTHS = (2, 12, 30, 60)
"""Layers in a sequence. The last is near the 1/e point of a pair of an Eagle processor."""
SEQUENCES = 24
"""At each depth. Coherent errors make sequences differ far more than shot noise does."""

Chain = tuple[int, ...]
Floats = NDArray[np.float64]


class LayerFidelity(NamedTuple):
    """A chain's layer fidelity with its standard error, and what it was made from."""

    value: float
    stderr: float
    duration: float
    """Seconds in one repetition of both layers."""
    fidelities: dict[tuple[int, ...], float]
    """The process fidelity of each pair, and of each qubit in the layer in which it idles."""
    decays: dict[tuple[int, ...], Floats]
    """Their polarization at each depth."""


def measure_layer_fidelity(
    executor: Executor,
    chain: Sequence[int],
    *,
    shots: int = 256,
    seed: int = 1,
    depths: Sequence[int] = DEPTHS,
    sequences: int = SEQUENCES,
) -> LayerFidelity:
    """Measure the layer fidelity of the vendor's gates on a chain.

    Args:
        executor: Any executor whose pairs have ``ecr``, ``cz`` or ``cx``.
        chain: Two or more qubits, each coupled to the next.
        shots: For each circuit, of which there are ``2 * len(depths) * sequences``.
        seed: For the random Cliffords.
        depths: Two or more numbers of layers.
        sequences: At each depth: a multiple of four, and at least eight.

    Returns:
        The fidelity. Its standard error is a jackknife's over the sequences.

    Raises:
        InputError: The qubits are no working line, or an argument is out of range.
    """
    device = executor.device
    line = checked_layout(
        device, chain, integer("the chain's length", len(chain), least=2), line=True
    )
    if dead := dead_qubits(device, line):
        raise InputError(f"{device.name} reports the gates or readout of qubits {dead} as dead")
    depths = sorted({integer("each of depths", depth, least=1) for depth in depths})
    if len(depths) < 2 or integer("sequences", sequences, least=8) % 4:
        raise InputError(
            f"expected two or more depths and a multiple of four sequences, got {depths} and "
            f"{sequences}"
        )
    shots, rng = integer("shots", shots, least=1), np.random.default_rng(integer("seed", seed))
    layers = layers_of(device, line)
    runs = list(product(layers, depths, range(sequences)))
    circuits = [sequence(device, layer, depth, end % 4, rng) for layer, depth, end in runs]
    seen: dict[tuple[int, ...], list[float]] = {group: [] for layer in layers for group in layer}
    with task(f"Layer fidelity of {len(line)} qubits", len(circuits)) as advance:
        for (layer, _, end), counts in zip(runs, executor.run(circuits, shots), strict=True):
            for group, value in zip(layer, polarizations(counts, layer, end % 4), strict=True):
                seen[group].append(value)
            advance(1)
    # Four sequences in a row end in all four states, and make one sample.
    samples = {g: np.reshape(v, (len(depths), -1, 4)).mean(axis=2) for g, v in seen.items()}

    def fidelities(kept: NDArray[np.bool_]) -> dict[tuple[int, ...], float]:
        return {g: _fidelity(depths, v[:, kept].mean(axis=1), len(g)) for g, v in samples.items()}

    count = sequences // 4
    own = fidelities(np.ones(count, bool))
    others = [math.prod(fidelities(kept).values()) for kept in ~np.eye(count, dtype=bool)]
    return LayerFidelity(
        math.prod(own.values()),
        float(np.std(others) * math.sqrt(count - 1)),
        sum(layer_duration(device, layer) for layer in layers),
        own,
        {group: values.mean(axis=1) for group, values in samples.items()},
    )


def layer_fidelity(executor: Executor, request: Request) -> Findings:
    """The study: each requested chain's layer fidelity, beside the vendor's where there is one.

    Args:
        executor: Any executor.
        request: Its ``layout`` is the chain. Otherwise each of ``qubits``, by default 6, gives the
            vendor's own chain of that length, or failing that the best one.

    Returns:
        A row ``layer_fidelity`` for each chain, and one of the arm ``vendor`` for its figure.

    Raises:
        InputError: Arms or devices are asked for, or there is no such chain.
    """
    if request.arms is not None or request.devices:
        raise InputError("layer_fidelity measures the vendor's gates, and takes no arms or device")
    published = optional(executor, ReportsLayerFidelity.layer_fidelities)
    reported = published() if published else {}
    shots = 256 if request.shots is None else request.shots
    rows, lines, found = [], [], {}
    for chain in _chains(executor, request, reported):
        found[chain] = ours = measure_layer_fidelity(
            executor, chain, shots=shots, seed=request.seed
        )
        width, label = len(chain), ",".join(map(str, chain))
        rows.append(Result("default", width, "layer_fidelity", *ours[:3], label))
        line = [str(width), f"{ours.value:.4f} +- {ours.stderr:.4f}", _per_gate(ours.value, width)]
        if theirs := reported.get(chain) or reported.get(chain[::-1]):
            rows.append(
                Result("vendor", width, "layer_fidelity", theirs, 0.0, ours.duration, label)
            )
            ratio = math.log(ours.value) / math.log(theirs) if theirs < 1 else math.inf
            line += [f"{theirs:.4f}", _per_gate(theirs, width), f"{ratio:.2f}"]
        lines.append([*line, *["-"] * (6 - len(line)), label])
    columns = ["qubits", "layer fidelity", "EPLG", "vendor's", "vendor's EPLG", "error ratio"]
    table = Table("EPLG is the error per layered gate", [*columns, "chain"], lines)
    title = titled("Layer fidelity", executor)
    data = {
        "settings": {
            "shots": shots,
            "seed": request.seed,
            "depths": DEPTHS,
            "sequences": SEQUENCES,
        },
        "process_fidelities": [
            [{"qubits": group, "value": value} for group, value in ours.fidelities.items()]
            for ours in found.values()
        ],
    }
    return Findings(title, rows, [table], {"decays": _figure(title, found)}, data)


def dead_qubits(device: Device, chain: Sequence[int]) -> list[int]:
    """The qubits whose ``sx`` has an error of 1, or whose readout says nothing of their state."""
    own = {qubit: device.qubits[qubit] for qubit in chain}
    return [q for q, one in own.items() if one.sx_error == 1 or sum(one.readout_errors or ()) >= 1]


def _chains(executor: Executor, request: Request, reported: Mapping[Chain, float]) -> list[Chain]:
    if request.layout is not None:
        return [request.chain(executor, len(request.layout))]
    device, chains = executor.device, []
    working = {frozenset(pair) for pair in device.usable_pairs}
    for width in dict.fromkeys(request.qubits or (6,)):
        integer("qubits", width, least=2)
        listed = (chain for chain in reported if len(chain) == width)
        usable = (c for c in listed if working.issuperset(map(frozenset, pairwise(c))))
        usable = (chain for chain in usable if not dead_qubits(device, chain))
        chains.append(next(usable, ()) or best_chain(device, width))
    return chains


def _per_gate(fidelity: float, width: int) -> str:
    return f"{1 - fidelity ** (1 / (width - 1)):.2%}"


def _fidelity(depths: Sequence[int], decay: Floats, qubits: int) -> float:
    """The process fidelity, from a fit of A alpha^l."""
    fit = least_squares(
        lambda x: x[0] * x[1] ** np.array(depths) - decay, [1.0, 0.99], bounds=(0, [2, 1.01])
    )
    return float(1 + (4**qubits - 1) * fit.x[1]) / 4**qubits


def _figure(title: str, found: Mapping[Chain, LayerFidelity]) -> Figure:
    figure = Figure(figsize=(4.5 * len(found) + 1, 3.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(1, len(found), squeeze=False)[0]
    for axes, (chain, ours) in zip(panels, found.items(), strict=True):
        for group, decay in ours.decays.items():
            axes.plot(DEPTHS, decay, "o-" if len(group) == 2 else "o:", label=str(list(group)))
        axes.set(xlabel="layers", ylabel="polarization", title=f"{len(chain)} qubits", ylim=(0, 1))
        axes.grid(alpha=0.3)
        if len(ours.decays) <= 12:
            axes.legend(fontsize="small", ncols=2)
    return figure
