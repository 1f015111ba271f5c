"""Depth-one QAOA for weighted MaxCut, over a grid of its two angles.

The state is exp(-i beta sum X) exp(-i gamma C) on all plus, where C = sum w (1 - ZZ) / 2 is the
cut. The metric is the largest error of the mean cut on the grid, as in Earnest, Tornow and Egger,
"Pulse-efficient circuit transpilation for quantum applications on cross-resonance-based hardware".
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.workloads.workload import Curves, Metric, Workload

GAMMAS = tuple(k / 4 for k in range(-4, 5))
BETAS = {f"beta={beta:.3f}": beta for beta in ((k - 2.5) * math.pi / 12 for k in range(6))}
"""Evenly over the landscape's period of pi/2, by the name of their curve."""

_WEIGHTS = (2, 1, 3, 2, 1)


def graph(width: int) -> dict[tuple[int, int], int]:
    """The weight of each edge of a chain of triangles, with longer chords across it.

    Eleven nodes have 18 edges. No heavy-hex device has a triangle, so the circuit needs swaps.
    """
    starts_and_spans = ((0, 2, 1), (1, 2, 1), (0, 4, 2), (2, 4, 2), (1, 6, 3), (4, 6, 3))
    edges = [
        (node, node + span)
        for first, step, span in starts_and_spans
        for node in range(first, width - span, step)
    ]
    return {(a, b): _WEIGHTS[(2 * a + b) % len(_WEIGHTS)] for a, b in edges}


def qaoa_circuit(width: int, beta: float, gamma: float) -> QuantumCircuit:
    circuit = QuantumCircuit(width, width, name="qaoa")
    circuit.h(range(width))
    for edge, weight in graph(width).items():
        circuit.rzz(-gamma * weight, *edge)
    circuit.rx(2 * beta, range(width))
    circuit.barrier()
    circuit.measure(range(width), range(width))
    return circuit


def mean_cut(width: int, beta: float, gamma: float) -> float:
    """The exact value, from the closed form of each edge's ZZ at depth one."""
    edges, angles, total = graph(width), np.zeros((width, width)), 0.0
    for (a, b), weight in edges.items():
        angles[a, b] = angles[b, a] = -gamma * weight
    for (a, b), weight in edges.items():
        left, right = np.delete(angles[[a, b]], [a, b], axis=1)
        alone = np.sin(angles[a, b]) * (np.cos(left).prod() + np.cos(right).prod())
        shared = np.cos(left - right).prod() - np.cos(left + right).prod()
        zz = (math.sin(4 * beta) * alone + math.sin(2 * beta) ** 2 * shared) / 2
        total += weight * (1 - zz) / 2
    return float(total)


def _grid() -> dict[str, tuple[float, float]]:
    return {
        f"{name} {k}": (beta, gamma)
        for name, beta in BETAS.items()
        for k, gamma in enumerate(GAMMAS, 1)
    }


def _circuits(width: int, settings: Settings) -> dict[str, QuantumCircuit]:
    return {label: qaoa_circuit(width, *angles) for label, angles in _grid().items()}


def _ideal(width: int, settings: Settings) -> Curves:
    return {name: [mean_cut(width, beta, g) for g in GAMMAS] for name, beta in BETAS.items()}


def _observe(label: str, sample: Sample, readout: Readout) -> Estimate:
    # Qubits are misread independently, so a product of mitigated spins is mitigated too.
    spins = readout.spins(sample).T
    cuts = sum(w * (1 - spins[a] * spins[b]) / 2 for (a, b), w in graph(sample.width).items())
    return sample.average(dict(zip(sample.counts, np.asarray(cuts), strict=True)))


def _predict(label: str, distribution: Any) -> float:
    edges = graph(distribution.num_clbits)
    return sum(weight * (1 - distribution.parity(edge)) / 2 for edge, weight in edges.items())


def _score(width: int, observed: Mapping[str, Estimate]) -> dict[str, Estimate]:
    errors = (
        Estimate(abs(observed[label].value - mean_cut(width, *angles)), observed[label].stderr)
        for label, angles in _grid().items()
    )
    return {"cut_error": max(errors, key=lambda error: error.value)}


def _figures(result: Any) -> dict[str, Any]:
    from effgates.benchmarks.workloads.qaoa_figures import qaoa_figures  # It imports this module.

    return qaoa_figures(result)


QAOA = Workload(
    "MaxCut QAOA",
    4096,
    {
        "cut_error": Metric(
            "largest error of the mean cut",
            higher_is_better=False,
            paper="1.6x for scaled, with 42 to 52% less duration",
            machine="ibmq_mumbai",
        )
    },
    _circuits,
    _observe,
    _predict,
    _score,
    ideal=_ideal,
    figures=_figures,
    arms=("scaled",),
)
