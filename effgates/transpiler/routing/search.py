"""Routing from several starting layouts, each improved by passes forward and backward in time."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import in_threads
from effgates.progress import task
from effgates.transpiler.routing.circuit import RoutingCircuit
from effgates.transpiler.routing.graph import both_directions
from effgates.transpiler.routing.lookahead import Style
from effgates.transpiler.routing.prices import DURATION, PRICE, price_classes
from effgates.transpiler.routing.router import route
from effgates.transpiler.routing.starts import Order, Shape, Starts, require_connected
from effgates.transpiler.routing.topology import Couplers, Topology
from effgates.transpiler.routing.totals import totals

PATH_WEIGHT = 0.25
"""Routings rank by summed price * critical path ** this."""

_ATTEMPTS = 8
"""By default, and as many again unless two agree."""
_FEWER = ((20_000, 2), (2000, 4), (400, 8))
"""Above so many nodes, just so many attempts: the longer a circuit, the less its start matters."""
_PASSES = 4
_PLAIN = Style(5, 0.35, 0.05, 0.05, 0.3, 0.01, 0.4, eager=True)
_FAR_SIGHTED = Style(8, 0.6, 0.15, 0.15, 0.35, 0.01, 0.05)
_HASTY = Style(5, 0.4, 0.1, 0.1, 0.5, 0.03, 0.25, eager=True)
_THRIFTY = Style(3, 0.4, 0.9, 0.3, 1.0, 0.0, 0.02)
_CAREFUL = Style(5, 0.45, 0.05, 0.05, 0.3, 0.01, 0.6, eager=True, trials=6)
_RECIPES: tuple[tuple[Shape, Order, Style], ...] = (
    ("ring", "walked", _PLAIN),
    ("line", "used", _THRIFTY),
    ("line", "numbered", _FAR_SIGHTED),
    ("ring", "used", _HASTY),
    ("patch", "used", _PLAIN),
    ("ring", "numbered", _FAR_SIGHTED),
    ("line", "walked", _HASTY),
    ("ring", "shuffled", _PLAIN),
)
"""Attempts take turns among these."""
_FEW_NODES, _MANY_NODES = 12, 20_000
"""Up to the first, threads and careful passes gain nothing. From the second, progress is shown."""
_AGREEMENT = 0.005
"""Two starts whose ranks are this close have most likely found the same best routing."""
_TIE = 1e-9
_SILENT = nullcontext(lambda steps: None)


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


class _Task(NamedTuple):
    start: NDArray
    backward: bool
    style: Style
    passes: int = _PASSES


class _Attempt(NamedTuple):
    rank: float
    routing: Routing
    style: Style


class Search:
    """Routes one circuit on one topology."""

    def __init__(self, circuit: RoutingCircuit, topology: Topology) -> None:
        self.circuit, self.topology = circuit, topology
        self.classes, points, symbolic = price_classes(circuit.points, circuit.symbolic)
        self.costs = topology.costs(points, symbolic)
        self.typical = self.costs.mean(axis=0) if len(self.costs) else np.zeros((len(points), 2, 3))
        self._few_attempts = next((n for nodes, n in _FEWER if len(self.classes) > nodes), None)
        durations = self.typical[self.classes, 0, DURATION]
        self.graphs = both_directions(
            circuit.width, circuit.pairs, self.classes, circuit.legs, durations
        )

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.circuit, self.topology)

    @cached_property
    def _alike(self) -> tuple[Couplers, NDArray]:
        couplers = self.topology.couplers
        return couplers._replace(kinds=0 * couplers.kinds), self.typical[None]

    def totals(self, routing: Routing) -> tuple[NDArray, float]:
        """The sums of a routing's costs, and its critical path, in the topology's units."""
        return totals(self.graphs[0], self.topology.couplers, self.costs, *routing[:2])

    def rank(self, routing: Routing, *, anywhere: bool = False) -> float:
        """Lower is better. ``anywhere`` prices every pair alike, for a routing that will move."""
        couplers, costs = self._alike if anywhere else (self.topology.couplers, self.costs)
        sums, path = totals(self.graphs[0], couplers, costs, routing.steps, routing.start)
        return sums[PRICE] * path ** (PATH_WEIGHT / 2 if self.topology.by_error else PATH_WEIGHT)

    def fits(self, start: NDArray) -> bool:
        """Whether every gate is on neighbours, with no swap."""
        pairs = start[np.array(list(self.circuit.interactions), int).reshape(-1, 2)]
        return bool((self.topology.couplers.edges[pairs[:, 0], pairs[:, 1]] >= 0).all())

    def pinned(self, start: NDArray, seed: int, attempts: int | None) -> Routing:
        """The best routing that begins on the sites ``start``."""
        require_connected(self.circuit, self.topology, start)
        rng = np.random.default_rng(seed)
        if self.fits(start):
            (reordered,) = self._wave([_Task(start, False, _THRIFTY, 1)], rng, pinned=True)
            nodes, sites = np.arange(len(self.classes)), np.append(start, -1)[self.circuit.pairs]
            as_written = Routing(np.column_stack([nodes, sites, 0 * nodes]), start, start)
            shorter = reordered.rank < self.rank(as_written) * (1 - _TIE)
            return reordered.routing if shorter else as_written
        attempts = attempts or self._few_attempts
        styles = [_PLAIN, _CAREFUL, _THRIFTY, _FAR_SIGHTED, _HASTY] * (
            ((attempts or _ATTEMPTS) + 1) // 2
        )
        tasks = [_Task(start, False, style, 1) for style in styles]
        return min(self._wave(tasks, rng, pinned=True), key=_rank).routing

    def draft(self, seed: int) -> Routing:
        """A quick routing, to compare one circuit with another."""
        return min(self._first_wave(2, 2, np.random.default_rng(seed)), key=_rank).routing

    def free(self, seed: int, attempts: int | None) -> Routing:
        """The best routing from so many starting layouts."""
        rng = np.random.default_rng(seed)
        attempts = attempts or self._few_attempts
        found = sorted(self._first_wave(attempts or _ATTEMPTS, _PASSES, rng), key=_rank)
        if attempts is None and found[1].rank > found[0].rank * (1 + _AGREEMENT):
            found += self._first_wave(_ATTEMPTS, _PASSES, rng)
        attempts = len(found)
        # The best are improved from both their ends: as before, and then carefully.
        for careful in (False, True)[: 1 + (len(self.classes) > _FEW_NODES)]:
            found.sort(key=_rank)
            again = [
                _Task(end, backward, _CAREFUL, 1) if careful else _Task(end, backward, style)
                for _, routing, style in found[: (attempts + 3) // 8 or 1]
                for end, backward in ((routing.start, False), (routing.end, True))
            ]
            found = found[:attempts] + self._wave(again, rng)
        return min(found, key=_rank).routing

    def _first_wave(self, attempts: int, passes: int, rng: np.random.Generator) -> list[_Attempt]:
        tasks = [
            _Task(self.starts.draw(shape, order, rng), False, style, passes)
            for shape, order, style in islice(cycle(_RECIPES), attempts)
        ]
        return self._wave(tasks, rng)

    def _wave(
        self, tasks: Sequence[_Task], rng: np.random.Generator, pinned: bool = False
    ) -> list[_Attempt]:
        """The outcome of each task, which does not depend on the number of threads."""
        seeds = rng.integers(2**30, size=len(tasks)).tolist()
        found: dict[int, _Attempt] = {}
        with task("Routing", len(tasks)) if len(self.classes) > _MANY_NODES else _SILENT as advance:

            def work(first: int, stop: int) -> None:
                for index in range(first, stop):
                    found[index] = self._attempt(tasks[index], pinned, seeds[index])
                    advance(1)

            in_threads(
                work, len(tasks), least=1 if len(self.classes) > _FEW_NODES else len(seeds) + 1
            )
        return [found[index] for index in range(len(tasks))]

    def _attempt(self, job: _Task, pinned: bool, seed: int) -> _Attempt:
        """Each pass starts where the last ended, and runs the other way. Each is a routing."""
        (start, backward, style, passes), couplers, found = job, self.topology.couplers, []
        topology = self.topology
        moves = not (pinned or topology.uneven) and 4 * self.circuit.width <= topology.size
        # A qubit that can walk down a line to meet each partner must find them where they were put.
        pinned = pinned or style is _THRIFTY
        for number in range(passes):
            graph = self.graphs[backward]
            steps, first, start = route(
                graph, couplers, self.costs, start, style, pinned, seed + number
            )
            routing = (
                Routing(steps[::-1].copy(), start, first)
                if backward
                else Routing(steps, first, start)
            )
            found.append(_Attempt(self.rank(routing, anywhere=moves), routing, style))
            backward = not backward
        return min(found, key=_rank)


def _rank(attempt: _Attempt) -> float:
    return attempt.rank
