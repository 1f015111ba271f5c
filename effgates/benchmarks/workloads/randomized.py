"""Randomized benchmarking over SU(2) and SU(4), on every qubit or every other pair of a line.

Haar-random gates are followed by their inverses in reverse order. After m gates the mean of Z is
A p^m, and the error of one gate on d levels is (1 - p)(1 - 1/d). Every other sequence ends in all
ones, with the sign of Z turned, so that lopsided readout and decay leave no constant term.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary
from scipy.optimize import least_squares

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.workloads.workload import Metric, Workload

_DEPTHS = {1: (2, 64, 128, 256), 2: (2, 8, 16, 32)}
"""Gates in a sequence, inverses included, by the qubits of a gate."""
_SEQUENCES = 6


def mirror_circuit(
    width: int, size: int, depth: int, *, ones: bool, rng: np.random.Generator
) -> QuantumCircuit:
    """``depth`` gates of ``size`` qubits on each group, kept apart by barriers."""
    used = width - width % size
    circuit = QuantumCircuit(width, used)
    for group in np.arange(used).reshape(-1, size).tolist():
        gates = [random_unitary(2**size, rng).data for _ in range(depth // 2)]
        gates += [gate.conj().T for gate in reversed(gates)]
        if ones:
            gates[-1] = gates[-1][::-1]
        for gate in gates:
            circuit.unitary(gate, group)
            circuit.barrier(group)
    circuit.barrier()
    circuit.measure(range(used), range(used))
    return circuit


def _circuits(width: int, settings: Settings, *, size: int) -> dict[str, QuantumCircuit]:
    rng = np.random.default_rng(settings.seed_for("sequences"))
    return {
        f"{depth} gates, sequence {index}": mirror_circuit(
            width, size, depth, ones=index % 2 == 1, rng=rng
        )
        for depth in _DEPTHS[size]
        for index in range(_SEQUENCES)
    }


def _sign(label: str) -> int:
    return -1 if int(label.split()[-1]) % 2 else 1


def _observe(label: str, sample: Sample, readout: Readout) -> Estimate:
    spin = readout.magnetization(sample)
    return Estimate(_sign(label) * spin.value, spin.stderr)


def _predict(label: str, distribution: Any) -> float:
    return _sign(label) * float(np.mean(1 - 2 * np.asarray(distribution.marginals)))


def _score(width: int, observed: Mapping[str, Estimate], *, size: int) -> dict[str, Estimate]:
    """Fit the mean at each depth. Its error is the spread of the sequences, or their shot noise."""
    by_depth = defaultdict(list)
    for label, estimate in observed.items():
        by_depth[int(label.split()[0])].append((estimate.value, estimate.stderr))
    depths = np.array(list(by_depth))
    values, noise = np.array(list(by_depth.values())).transpose(2, 0, 1)
    # The two endings differ by the constant term, which is no part of the spread.
    spread = (values[:, ::2].var(axis=1, ddof=1) + values[:, 1::2].var(axis=1, ddof=1)) / 2
    variances = np.maximum(spread, np.mean(noise**2, axis=1)) / values.shape[1]
    fit = least_squares(
        lambda x: x[0] * (1 - x[1]) ** depths - values.mean(axis=1),
        [1.0, 1 / depths.max()],
        x_scale="jac",
    )
    slopes = np.linalg.pinv(fit.jac)[1]
    share = 1 - 1 / 2**size
    stderr = float(np.sqrt(slopes**2 @ variances))
    return {"gate_error": Estimate(share * float(fit.x[1]), share * stderr)}


def _workload(size: int) -> Workload:
    return Workload(
        f"Randomized benchmarking over SU({2**size})",
        2048,
        {"gate_error": Metric("error per gate", higher_is_better=False)},
        partial(_circuits, size=size),
        _observe,
        _predict,
        partial(_score, size=size),
        routed=True,
    )


RB_SU2 = _workload(1)
RB_SU4 = _workload(2)
