"""Readout mitigation with M3 (Nation, Kang, Sundaresan and Gambetta), with standard errors.

M3 solves A p = f on the bit strings that were seen. One entry of p is a weighted average over
shots, with a row of the inverse of A as weights. Solving for that row gives M3's value together
with its own standard error, where M3 gives a bound.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from scipy.sparse.linalg import LinearOperator, gmres

from effgates.benchmarks._mthree import mthree
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.statistics import Estimate
from effgates.errors import ExecutorError

_DISTANCE = 3
"""The Hamming distance up to which strings are confused, which is M3's default."""

_TOLERANCE = 1e-4
"""M3's default residual. Its matrices are in single precision."""

_MOST_STORED = 10_000
"""Up to this many strings A is stored, in 400 MB. That is several times quicker than without."""

_LEAST_CONTRAST = 0.05
"""Below this, 1 - p(1|0) - p(0|1) is mostly shot noise, and its inverse is meaningless."""

Flips = Mapping[int, tuple[float, float]]
"""For each qubit, the probabilities of reading 1 from 0 and of reading 0 from 1."""


def calibration_circuits(num_qubits: int, qubits: Sequence[int]) -> list[QuantumCircuit]:
    """Prepare all zeros, and all ones, on ``qubits`` and measure them."""
    zeros, ones = (QuantumCircuit(num_qubits, len(qubits)) for _ in range(2))
    ones.x(qubits)
    for circuit in (zeros, ones):
        circuit.barrier(qubits)
        circuit.measure(qubits, range(len(qubits)))
    return [zeros, ones]


def flips_from(qubits: Sequence[int], zeros: Sample, ones: Sample) -> Flips:
    """Read each qubit's errors from the samples of :func:`calibration_circuits`."""
    up, stay = (list(item.counts.values()) @ _bits(item) / item.shots for item in (zeros, ones))
    for qubit, contrast in zip(qubits, stay - up, strict=True):
        if contrast < _LEAST_CONTRAST:
            raise ExecutorError(
                f"qubit {qubit} reads 0 and 1 alike (contrast {contrast:.2f}), so its readout "
                "cannot be mitigated; choose another layout, use more shots or turn mitigation off"
            )
    return {qubit: (float(up[i]), float(1 - stay[i])) for i, qubit in enumerate(qubits)}


@dataclass(frozen=True)
class Readout:
    """Turns samples into estimates. ``flips`` has a pair for each bit, or is ``None`` for raw."""

    flips: Sequence[tuple[float, float]] | None = None

    def probability(self, sample: Sample, target: str) -> Estimate:
        """The probability of the bit string ``target``."""
        if self.flips is None or target not in sample.counts:
            return sample.average({target: 1.0})
        return _total(sample, {target}, *_matrix(sample, self.flips))

    def distance(self, sample: Sample, ideal: Mapping[str, float]) -> Estimate:
        """The total variation distance from ``ideal``: the excess of the strings that have one."""
        if self.flips is None:
            excess = {s for s, n in sample.counts.items() if n / sample.shots > ideal.get(s, 0.0)}
            total = sample.average(dict.fromkeys(excess, 1.0))
        else:
            strings, matrix = _matrix(sample, self.flips)
            found = _solve(matrix, np.array([sample.counts[s] for s in strings]) / sample.shots)
            # A string that must not occur counts whatever its sign, or noise would only ever add.
            excess = {s for s, p in zip(strings, found, strict=True) if p > ideal.get(s, -np.inf)}
            total = _total(sample, excess, strings, matrix)
        return Estimate(total.value - sum(ideal.get(s, 0.0) for s in sorted(excess)), total.stderr)

    def magnetization(self, sample: Sample) -> Estimate:
        """The mean of Z over all bits."""
        spins = self.spins(sample)
        return sample.average(dict(zip(sample.counts, spins.mean(axis=1), strict=True)))

    def spins(self, sample: Sample) -> NDArray[np.float64]:
        """Z for each string and bit. On one bit, M3 is the inverse of a 2x2 matrix."""
        up, down = np.transpose(self.flips) if self.flips is not None else (0.0, 0.0)
        return (1 - 2 * _bits(sample) + up - down) / (1 - up - down)


def _total(
    sample: Sample, chosen: Container[str], strings: Sequence[str], matrix: LinearOperator
) -> Estimate:
    """The mitigated probability of the ``chosen`` strings together."""
    row = _solve(matrix.T, np.array([bits in chosen for bits in strings], dtype=float))
    return sample.average(dict(zip(strings, row, strict=True)))


def _solve(matrix: LinearOperator, right: NDArray[np.float64]) -> NDArray[np.float64]:
    solution, failed = gmres(matrix, right, rtol=_TOLERANCE, maxiter=10)
    if failed:
        raise ExecutorError("readout mitigation did not converge; turn it off for these qubits")
    return solution


def _matrix(
    sample: Sample, flips: Sequence[tuple[float, float]]
) -> tuple[list[str], LinearOperator]:
    """The strings in M3's order, and its matrix A on them."""
    # A flip that the calibration never saw would let M3 divide zero by zero.
    matrices = np.maximum([[[1 - up, down], [up, 1 - down]] for up, down in flips], 1e-9)
    distance = min(_DISTANCE, sample.width)
    if len(sample.counts) <= _MOST_STORED:
        mitigator = mthree().M3Mitigation()
        mitigator.cals_from_matrices(matrices)
        stored, order = mitigator.reduced_cal_matrix(sample.counts, range(sample.width), distance)
        forward, backward = np.asarray(stored).__matmul__, np.asarray(stored).T.__matmul__
    else:
        flat = matrices[::-1].astype(np.float32).ravel()
        implicit = mthree().matvec.M3MatVec(sample.counts, flat, distance)
        order, forward, backward = implicit.sorted_counts, implicit.matvec, implicit.rmatvec
    shape = (len(order), len(order))
    return list(order), LinearOperator(
        shape,
        lambda x: forward(x.astype(np.float32)),
        lambda x: backward(x.astype(np.float32)),
        dtype=float,
    )


def _bits(sample: Sample) -> NDArray[np.int64]:
    """Shape (strings, bits), with bit 0 first."""
    text = np.frombuffer("".join(sample.counts).encode(), dtype=np.uint8)
    return (text.reshape(-1, sample.width)[:, ::-1] == ord("1")).astype(np.int64)
