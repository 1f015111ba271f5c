"""The transverse-field Ising chain, H = -sum Z_i Z_i+1 + sum X_i, in second-order Trotter steps."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from qiskit import QuantumCircuit

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate, mean_square_error
from effgates.benchmarks.workloads.free_fermions import magnetizations
from effgates.benchmarks.workloads.workload import Metric, Workload

TIME_STEP = math.pi / 15


def ising_chain(width: int, steps: int, axis: str) -> QuantumCircuit:
    """Evolve all zeros for ``steps`` steps and measure each qubit along ``axis``, Y or Z."""
    circuit = QuantumCircuit(width, width, name=f"ising_{axis}{steps}")
    qubits = range(width)
    for _ in range(steps):
        circuit.rx(TIME_STEP, qubits)
        for left in (*qubits[:-1:2], *qubits[1:-1:2]):
            circuit.rzz(-2 * TIME_STEP, left, left + 1)
        circuit.rx(TIME_STEP, qubits)
    if axis == "Y":
        circuit.sx(qubits)
    circuit.barrier()
    circuit.measure(qubits, qubits)
    return circuit


def _circuits(width: int, settings: Settings) -> dict[str, QuantumCircuit]:
    return {
        f"{axis} {steps}": ising_chain(width, steps, axis)
        for steps in range(1, settings.steps + 1)
        for axis in "YZ"
    }


def _observe(label: str, sample: Sample, readout: Readout) -> Estimate:
    return readout.magnetization(sample)


def _predict(label: str, distribution: Any) -> float:
    return float(1 - 2 * fmean(distribution.marginals))


def _score(width: int, observed: Mapping[str, Estimate]) -> dict[str, Estimate]:
    steps = range(1, len(observed) // 2 + 1)
    return {
        f"mse_{axis.lower()}": mean_square_error([observed[f"{axis} {k}"] for k in steps], exact)
        for axis, exact in magnetizations(width, len(steps), TIME_STEP).items()
    }


ISING = Workload(
    "Ising chain",
    4096,
    {
        "mse_y": Metric("mean-square error of Y", higher_is_better=False, paper="9x"),
        "mse_z": Metric("mean-square error of Z", higher_is_better=False, paper="5x"),
    },
    _circuits,
    _observe,
    _predict,
    _score,
    routed=True,
    uses=("steps",),
    ideal=lambda width, settings: magnetizations(width, settings.steps, TIME_STEP),
)
