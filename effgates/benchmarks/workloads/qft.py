"""The one-hot inverse Fourier transform.

Single-qubit rotations prepare the Fourier transform of a bit string, so that the inverse transform
returns that string with certainty. The metric is how often it does.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate, mean
from effgates.benchmarks.workloads.workload import Metric, Workload

_PATTERNS = ("0", "1", "01", "0011", "10")


def targets(width: int) -> list[str]:
    """All zeros, all ones, 0101..., 0011... and 1010..., without repeats."""
    return list(dict.fromkeys((pattern * width)[:width] for pattern in _PATTERNS))


def one_hot_qft(target: str, *, line: bool = False) -> QuantumCircuit:
    """The circuit whose only outcome is ``target``.

    On a ``line``, each qubit in turn is swapped past all that are not yet transformed, which takes
    2n - 3 layers of a controlled phase and a swap.
    """
    width, value = len(target), int(target, 2)
    circuit = QuantumCircuit(width, width, name=f"qft_{target}")
    for qubit in range(width):
        circuit.h(qubit)
        circuit.p(math.pi * (value % 2 ** (qubit + 1) / 2**qubit), qubit)
    wire = list(range(width))
    for low in range(width):
        circuit.h(wire[low])
        for high in range(low + 1, width):
            circuit.cp(-math.pi / 2 ** (high - low), wire[low], wire[high])
            if line and low < width - 2:
                circuit.swap(wire[low], wire[high])
                wire[low], wire[high] = wire[high], wire[low]
    circuit.barrier()
    circuit.measure(wire, range(width))
    return circuit


def _circuits(width: int, settings: Settings, *, line: bool = False) -> dict[str, QuantumCircuit]:
    return {target: one_hot_qft(target, line=line) for target in targets(width)}


def _observe(target: str, sample: Sample, readout: Readout) -> Estimate:
    return readout.probability(sample, target)


def _predict(target: str, distribution: Any) -> float:
    return float(distribution.probability(target))


def _score(width: int, observed: Mapping[str, Estimate]) -> dict[str, Estimate]:
    return {"success": mean(list(observed.values()))}


QFT = Workload(
    "Inverse QFT",
    8000,
    {"success": Metric("success probability", higher_is_better=True, paper="up to 7x")},
    _circuits,
    _observe,
    _predict,
    _score,
    target=lambda width: ("10" * width)[:width],
)

QFT_LINE = replace(
    QFT,
    title="Inverse QFT, routed by hand on a line",
    metrics={"success": replace(QFT.metrics["success"], paper=None)},
    circuits=partial(_circuits, line=True),
    routed=True,
)
