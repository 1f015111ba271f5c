"""A device as the router sees it: working pairs, their prices, and distances across them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from effgates.device import Device
from effgates.device.target import working_gates
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.routing.prices import (
    DURATION,
    ERROR,
    IDENTITY,
    PRICE,
    QUARTER,
    PriceList,
    mirrored,
)

WORTHWHILE = 0.9
"""A duration must fall to this fraction of another before it counts for more than error."""

_ERROR_SHARE = 0.05
"""Of a price, where duration is minimized: a pair with ten times the error costs half again."""
_COMMON = np.array(
    [(QUARTER, 0, 0), (0.4, 0, 0), (QUARTER / 2, 0, 0), (QUARTER, QUARTER, 0), (QUARTER,) * 3]
)
_CX, _ROTATION, _ROOT_CX, _ISWAP, _SWAP = range(5)
_MOST_KEPT = 16
"""Topologies that are kept with one device, each for another choice of qubits."""
_ROWS = 256
"""Distances are found from this many qubits at a time, which halves the peak memory."""


class Couplers(NamedTuple):
    """The arrays of a ``Topology`` that the router's kernel reads."""

    edges: NDArray
    """(sites, sites): the number of the edge between two sites, or -1."""
    kinds: NDArray
    """For each edge, its row in a table of costs."""
    distances: NDArray
    """(sites, sites): the price of the swaps between two sites, in typical swaps."""
    first_neighbour: NDArray
    neighbours: NDArray
    """Those of site s are ``neighbours[first_neighbour[s] : first_neighbour[s + 1]]``."""


class Topology:
    """Some or all qubits of a device, called sites and numbered from 0, with their working pairs.

    Attributes:
        qubits: The device's qubit at each site.
        pairs: (edges, 2): the sites of each edge. A one-way pair serves for both directions.
        by_error: Whether prices are errors rather than, mostly, durations.
        units: The seconds and the error of a typical CX, in which tables of costs are given.
        quality: (edges, 2): a third of the seconds and error of a CX and a small rotation, which
            are those of one gate where all are CX gates.
        uneven: Whether some pairs have gates that others lack, and are clearly quicker.
        partial_gates: Whether some pair makes half a CX for much less than two whole ones.
        mean_error: That error in ``units``, as a mean over the rows of a table of costs.
        derived: What other modules have worked out from the topology, and keep with it.
    """

    def __init__(self, device: Device, qubits: Sequence[int], by_error: bool) -> None:
        self.device, self.qubits, self.size = device, list(qubits), len(qubits)
        couplings, site = Couplings.of(device), {qubit: s for s, qubit in enumerate(qubits)}
        numbers: dict[tuple[int, ...], list[int]] = {}
        for pair, number in couplings.numbers.items():
            if pair[0] in site and pair[1] in site:
                numbers.setdefault(tuple(sorted(site[q] for q in pair)), []).append(number)
        self.pairs = np.array(list(numbers), np.int64).reshape(-1, 2)
        both_ways = np.array([(n[0], n[-1]) for n in numbers.values()], np.int64).reshape(-1, 2)
        used, both_ways = np.unique(both_ways, return_inverse=True)
        self._sets, kinds = np.unique(both_ways.reshape(-1, 2), axis=0, return_inverse=True)
        gate_sets = [couplings.gate_sets[number] for number in used]
        self.by_error = by_error or any(gates.cost == "error" for gates in gate_sets)
        self._prices = PriceList(gate_sets)

        self.units = np.ones(2)
        if numbers:
            typical = np.median(self._at(_COMMON)[kinds, _CX, :PRICE], axis=0)
            self.units = np.where(typical > 0, typical, 1.0)
        self._common = self._at(_COMMON)
        common = self._common[kinds]
        per_gate = self._common[:, [_CX, _ROTATION], :PRICE].sum(axis=1) / 3
        self.quality = per_gate[kinds] * self.units
        names = {tuple(gate.name for gate in working_gates(gates)) for gates in gate_sets}
        seconds = self.quality[:, DURATION]
        self.uneven = (
            len(names) > 1 and not self.by_error and 0 < seconds.min() < WORTHWHILE * seconds.max()
        )
        self.partial_gates = any(common[:, _ROOT_CX, PRICE] < 1.5 * common[:, _CX, PRICE])
        self.mean_error = float(per_gate[:, ERROR].sum() / (len(per_gate) or 1)) or 1.0
        self.derived: dict[str, Any] = {}
        self.couplers = self._couplers(kinds, common[:, _SWAP, PRICE])

    @classmethod
    def of(
        cls, device: Device, qubits: Sequence[int] | None = None, *, by_error: bool = False
    ) -> "Topology":
        """The topology of ``qubits``, or of all, which is kept with the device."""
        kept = vars(device).setdefault("_topologies", {})
        key = tuple(range(device.num_qubits) if qubits is None else qubits), by_error
        if (topology := kept.get(key)) is None:
            if len(kept) >= _MOST_KEPT:
                kept.clear()
            topology = kept[key] = cls(device, *key)
        return topology

    def costs(self, points: NDArray, symbolic: NDArray) -> NDArray:
        """(kinds, classes, 2, 3): the costs of each class of block, alone and with a swap."""
        table = self._at(np.stack([points, mirrored(points)], axis=1).reshape(-1, 3))
        table = table.reshape(len(table), len(points), 2, 3)
        if symbolic.any():
            # Nothing merges with an unbound angle, but a swap does merge with a closing CX.
            added = self._common[:, _ISWAP] - self._common[:, _CX]
            added = table[:, IDENTITY, 1] if self.partial_gates else added
            table[:, symbolic, 1] = table[:, symbolic, 0] + added[:, None]
        return table

    @cached_property
    def least_error(self) -> float:
        """That of the best gate. A block that is closer than this to a local gate needs none."""
        sets = Couplings.of(self.device).gate_sets
        laws = [gate.error for gates in sets for gate in working_gates(gates)]
        errors = (min(e for _, e in law) if isinstance(law, tuple) else law or 0.0 for law in laws)
        return min(errors, default=0.0)

    @cached_property
    def decoherence(self) -> float:
        """The average gate infidelity of a typical qubit for each second that it waits."""
        qubits = (self.device.qubits[qubit] for qubit in self.qubits)
        rates = [(1 / q.t1 + 2 / q.t2) / 6 for q in qubits if q.t1 and q.t2]
        return float(np.median(rates)) if rates else 0.0

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """The sites next to each."""
        starts, sites = self.couplers.first_neighbour, self.couplers.neighbours
        return [part.tolist() for part in np.split(sites, starts[1:-1])]

    @cached_property
    def parts(self) -> list[NDArray]:
        """The connected parts, largest first, each with the sites of its cheapest pairs first."""
        distances = self.couplers.distances
        nearest = np.full(self.size, np.inf)
        for ends in (self.pairs, self.pairs[:, ::-1]):
            np.minimum.at(nearest, ends[:, 0], distances[tuple(ends.T)])
        order = np.argsort(nearest, kind="stable")
        labels = np.isfinite(distances).argmax(axis=1)[order]
        return sorted((order[labels == label] for label in np.unique(labels)), key=len)[::-1]

    @cached_property
    def quick(self) -> "Topology":
        """The part of an uneven topology that its quickest pairs cover."""
        seconds = self.quality[:, DURATION]
        sites = np.unique(self.pairs[seconds < (seconds.min() + seconds.max()) / 2])
        return Topology(self.device, [self.qubits[site] for site in sites], self.by_error)

    def _at(self, points: NDArray) -> NDArray:
        """(kinds, N, 3): the costs in the cheaper direction, in ``units``."""
        table = self._prices.at(points) / self.units
        share = 1.0 if self.by_error else _ERROR_SHARE
        price = (1 - share) * table[..., DURATION] + share * table[..., ERROR]
        table = np.concatenate([table, price[..., None]], axis=-1)
        forward, backward = table[self._sets[:, 0]], table[self._sets[:, 1]]
        return np.where(forward[..., PRICE:] <= backward[..., PRICE:], forward, backward)

    def _couplers(self, kinds: NDArray, swaps: NDArray) -> Couplers:
        shape, (low, high) = (self.size, self.size), self.pairs.T
        edges = np.full(shape, -1, np.int32)
        edges[low, high] = edges[high, low] = np.arange(len(low))
        # No swap may count as free, or the router could wander for ever.
        lengths = np.maximum(swaps / (np.median(swaps) if swaps.any() else 1.0), 0.1)
        ends = np.append(low, high).astype(np.int32), np.append(high, low).astype(np.int32)
        graph = csr_array((np.tile(lengths, 2), ends), shape)
        distances = np.empty(shape, np.float32)
        for first in range(0, self.size, _ROWS):
            rows = np.arange(first, min(first + _ROWS, self.size))
            distances[rows] = csgraph.dijkstra(graph, indices=rows)
        starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
        return Couplers(edges, kinds.astype(np.int64), distances, starts, neighbours)
