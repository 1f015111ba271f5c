"""What a simulation returns: counts, and the distribution that they are drawn from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from effgates.errors import InputError
from effgates_sim.model import Array

_SHOTS_AT_ONCE = 16384
"""Bounds the memory of sampling."""


class SimulatedCounts(dict[str, int]):
    """Counts by bit string. ``simulation`` says how they were made."""

    simulation: Mapping[str, Any]


class Link(NamedTuple):
    """A factor (left, 2**k, right) of a product of matrices, for the values of k clbits.

    The first clbit is the most significant. Most links stand alone, with left = right = 1.
    """

    tensor: Array
    clbits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Distribution:
    """The probabilities of a circuit's bit strings, readout error included, without shot noise."""

    links: tuple[Link, ...]
    num_clbits: int
    simulation: Mapping[str, Any]

    def probability(self, bits: str) -> float:
        """The probability of a bit string in Qiskit's order."""
        if not isinstance(bits, str) or len(bits) != self.num_clbits or bits.strip("01"):
            raise InputError(f"bits must be a string of {self.num_clbits} 0s and 1s, got {bits!r}")
        written = {clbit for link in self.links for clbit in link.clbits}
        if any(bit == "1" and clbit not in written for clbit, bit in enumerate(reversed(bits))):
            return 0.0
        left = np.ones(1)
        for tensor, clbits in self.links:
            left = left @ tensor[:, int("0" + "".join(bits[~clbit] for clbit in clbits), 2)]
        return float(left[0] / self._totals()[0][0])

    @property
    def marginals(self) -> Array:
        """The probability that each clbit is 1."""
        ones = np.zeros(self.num_clbits)
        left = np.ones(1)
        for (tensor, clbits), right in zip(self.links, self._totals()[1:], strict=True):
            weights = (left @ (tensor @ right)).reshape((2,) * len(clbits))
            for axis, clbit in enumerate(clbits):
                ones[clbit] = weights.take(1, axis).sum() / weights.sum()
            left = left @ tensor.sum(1)
        return ones

    def parity(self, clbits: Collection[int]) -> float:
        """The expectation of the product of Z over ``clbits``."""
        left = np.ones(1)
        for tensor, own in self.links:
            signs: Array = np.ones(1)
            for clbit in own:
                signs = np.kron(signs, [1, -1 if clbit in clbits else 1])
            left = signs @ np.tensordot(left, tensor, 1)
        return float(left[0] / self._totals()[0][0])

    def _totals(self) -> list[Array]:
        """For each link, it and all later ones summed over their bits."""
        totals = [np.ones(1)]
        for tensor, _ in reversed(self.links):
            totals.append(tensor.sum(1) @ totals[-1])
        return totals[::-1]


def sample(distribution: Distribution, bits: Array, rng: np.random.Generator) -> float:
    """Fill the rows of ``bits`` (shots, clbits) with independent draws, link by link.

    Truncation can leave a conditional probability below zero, and it is then taken as zero.
    Returns the mean, over shots, of the probability that this moved.
    """
    totals = distribution._totals()[1:]
    moved = 0.0
    for start in range(0, len(bits), _SHOTS_AT_ONCE):
        rows = bits[start : start + _SHOTS_AT_ONCE]
        left = np.ones((1, 1))
        for (tensor, clbits), right in zip(distribution.links, totals, strict=True):
            weights = left @ (tensor @ right)
            weights /= weights.sum(1, keepdims=True)
            moved -= np.minimum(weights, 0).sum() * len(rows) / len(weights)
            cumulative = np.maximum(weights, 0).cumsum(1)
            draws = rng.random(len(rows)) * cumulative[:, -1]
            if len(cumulative) == 1:
                values = np.searchsorted(cumulative[0, :-1], draws, side="right")
            else:
                values = (cumulative[:, :-1] <= draws[:, None]).sum(1)
            rows[:, clbits[::-1]] = values[:, None] >> np.arange(len(clbits)) & 1
            left = _advance(left, tensor, values, right)
    return float(moved / len(bits))


def _advance(left: Array, tensor: Array, values: Array, right: Array) -> Array:
    """Each shot's product of matrices so far, scaled to a total probability of one."""
    if tensor.shape[2] == 1:
        return np.ones((1, 1))
    left = np.broadcast_to(left, (len(values), len(tensor)))
    result = np.empty((len(values), tensor.shape[2]))
    for value in range(tensor.shape[1]):
        result[values == value] = left[values == value] @ tensor[:, value]
    return result / (result @ right)[:, None]


def count(bits: Array, simulation: Mapping[str, Any]) -> SimulatedCounts:
    """Count the rows of ``bits`` (shots, clbits) as strings in Qiskit's order."""
    text = np.ascontiguousarray(bits[:, ::-1] + ord("0")).view(f"S{bits.shape[1]}")
    strings, numbers = np.unique(text, return_counts=True)
    counts = SimulatedCounts(zip(strings.astype(str).tolist(), numbers.tolist(), strict=True))
    counts.simulation = simulation
    return counts
