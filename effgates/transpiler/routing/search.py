"""Routing from several starting layouts, each improved by passes forward and backward in time."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import in_threads
from effgates.transpiler.routing.circuit import RoutingCircuit
from effgates.transpiler.routing.graph import both_directions
from effgates.transpiler.routing.lookahead import Style
from effgates.transpiler.routing.prices import DURATION, PRICE, price_classes
from effgates.transpiler.routing.router import route, totals
from effgates.transpiler.routing.starts import Starts, require_connected
from effgates.transpiler.routing.topology import Topology

PATH_WEIGHT = 0.5
"""Routings rank by summed price * critical path ** this."""

_PASSES = 4
_STYLES = (
    Style(6, 0.45, 0.1, 0.1, 0.5, 0.02, 0.08),
    Style(8, 0.65, 0.2, 0.2, 0.35, 0.01, 0.05),
    Style(4, 0.35, 0.1, 0.1, 0.5, 0.04, 0.08),
)
_HOPELESS = 1.5
"""A search stops early if its first routings rank this much worse than a rival circuit."""


class Routing(NamedTuple):
    """The steps of ``router.route``, with each qubit's first and last site."""

    steps: NDArray
    start: NDArray
    end: NDArray

    def moved(self, sites: NDArray) -> "Routing":
        """The same routing with site s replaced by ``sites[s]``."""
        steps = self.steps.copy()
        steps[:, 1:3] = np.append(sites, -1)[steps[:, 1:3]]
        return Routing(steps, sites[self.start], sites[self.end])


class _Attempt(NamedTuple):
    rank: float
    routing: Routing


class Search:
    """Routes one circuit on one topology."""

    def __init__(self, circuit: RoutingCircuit, topology: Topology) -> None:
        self.circuit, self.topology = circuit, topology
        self.classes, points, symbolic = price_classes(circuit.points, circuit.symbolic)
        self.costs = topology.costs(points, symbolic)
        self.typical = self.costs.mean(axis=0) if len(self.costs) else np.zeros((len(points), 2, 3))
        durations = self.typical[self.classes, 0, DURATION]
        self.graphs = both_directions(
            circuit.width, circuit.pairs, self.classes, circuit.legs, durations
        )

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.circuit, self.topology)

    def totals(self, routing: Routing) -> tuple[NDArray, float]:
        """The sums of a routing's costs, and its critical path, in the topology's units."""
        return totals(self.graphs[0], self.topology.couplers, self.costs, *routing[:2])

    def rank(self, routing: Routing) -> float:
        """Lower is better."""
        sums, path = self.totals(routing)
        return sums[PRICE] * path ** (PATH_WEIGHT / 2 if self.topology.by_error else PATH_WEIGHT)

    def fits(self, start: NDArray) -> bool:
        """Whether every gate is on neighbours, with no swap."""
        pairs = start[np.array(list(self.circuit.interactions), int).reshape(-1, 2)]
        return bool((self.topology.couplers.edges[pairs[:, 0], pairs[:, 1]] >= 0).all())

    def pinned(self, start: NDArray, seed: int, attempts: int) -> Routing:
        """The best routing that begins on the sites ``start``."""
        require_connected(self.circuit, self.topology, start)
        rng = np.random.default_rng(seed)
        count = 1 if self.fits(start) else _PASSES * attempts
        return min(self._wave([(start, 0)] * count, rng, pinned=True), key=_rank).routing

    def free(self, seed: int, attempts: int, rival: float = math.inf) -> Routing:
        """The best routing from ``attempts`` starting layouts, and from half as many of its own."""
        rng = np.random.default_rng(seed)
        starts = [(self.starts.draw(number, rng), 0) for number in range(attempts)]
        first = 2 if rival < math.inf else attempts
        found = self._wave(starts[:first], rng)
        if min(found, key=_rank).rank < _HOPELESS * rival:
            found += self._wave(starts[first:], rng)
            for _ in range(2):
                found.sort(key=_rank)
                best = [attempt.routing for attempt in found[: (attempts + 7) // 8]]
                ends = [end for one in best for end in ((one.start, 0), (one.end, 1))]
                found = found[:attempts] + self._wave(ends, rng)
        return min(found, key=_rank).routing

    def _wave(
        self, starts: Sequence[tuple[NDArray, int]], rng: np.random.Generator, pinned: bool = False
    ) -> list[_Attempt]:
        """An attempt from each layout and direction. The result does not depend on the threads."""
        seeds = rng.integers(2**31, size=len(starts)).tolist()
        found: dict[int, _Attempt] = {}

        def work(first: int, stop: int) -> None:
            for index in range(first, stop):
                found[index] = self._attempt(*starts[index], pinned, seeds[index])

        in_threads(work, len(starts), least=1 + 60 // (len(self.classes) + 1))
        return [found[index] for index in range(len(starts))]

    def _attempt(self, start: NDArray, backward: int, pinned: bool, seed: int) -> _Attempt:
        """Each pass starts where the last ended, and runs the other way. Each is a routing."""
        couplers, style, found = self.topology.couplers, _STYLES[seed % len(_STYLES)], []
        for number in range(1 if pinned else _PASSES):
            graph = self.graphs[backward]
            steps, first, start = route(
                graph, couplers, self.costs, start, style, pinned, seed + number
            )
            forward = (steps[::-1].copy(), start, first) if backward else (steps, first, start)
            found.append(_Attempt(self.rank(routing := Routing(*forward)), routing))
            backward = 1 - backward
        return min(found, key=_rank)


def default_attempts(circuit: RoutingCircuit) -> int:
    """More for small circuits, where they cost little. Large ones get a fixed number."""
    return min(max(800 // (len(circuit.pairs) + 1), 8), 16)


def _rank(attempt: _Attempt) -> float:
    return attempt.rank
