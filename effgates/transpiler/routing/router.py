"""The router: one pass over a circuit that runs what it can, and otherwise takes the best swap.

A careful pass goes stretch by stretch. It tries several ways through the next two stretches, and
keeps the first stretch of the cheapest.
"""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import borrowing, inner, kernel
from effgates.transpiler.routing.graph import Graph
from effgates.transpiler.routing.lookahead import (
    Front,
    Style,
    finish,
    look_ahead,
    new_front,
    remaining,
    undo_finish,
)
from effgates.transpiler.routing.prices import DURATION
from effgates.transpiler.routing.swaps import (
    GONE,
    UNUSED,
    Sites,
    best_swap,
    earliest_end,
    pays_at_once,
    swap_cost,
)
from effgates.transpiler.routing.topology import Couplers

_STRETCH = 16
"""Nodes."""
_UNFINISHED = 0.5
"""What a trial is charged for each swap that it leaves between the coming blocks, in CX gates."""
_PACE = 0.3
"""The same for each CX's time until the circuit can end."""
_URGENCY = 0.01
"""Of two blocks that can start together, that with more to follow goes first."""


@kernel
def route(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    start: NDArray,
    style: Style,
    pinned: bool,
    seed: int,
) -> tuple[NDArray, NDArray, NDArray]:
    """Route from the sites ``start``, which may change unless they are ``pinned``.

    Returns the steps, and each qubit's first and last site. A step is a node, ``ALONE`` or
    ``GONE``; its two sites (-1 for a node that runs anywhere); and whether they are then swapped.
    """
    front, ready = new_front(graph, len(start))
    sites = _new_sites(graph, couplers, start, pinned, seed)
    trial = _new_sites(graph, couplers, start, pinned, seed)
    steps, stretch = [(GONE, -1, -1, 0)], _STRETCH if style.trials else len(graph.pairs)
    while ready:
        if style.trials:
            sites.luck[0] = _luckiest(
                graph, couplers, costs, style, front, ready, sites, trial, steps
            )
        ready, _ = _advance(graph, couplers, costs, style, front, ready, sites, steps, stretch)
    result = np.array(steps)
    _drop_merged(result, front.depth)
    return result, sites.start, sites.place


@inner
def _luckiest(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    style: Style,
    front: Front,
    ready: int,
    sites: Sites,
    trial: Sites,
    steps: list,
) -> int:
    """The random state that takes the cheapest way through two stretches. All is then undone."""
    least, best, kept, queue = np.inf, 0, len(steps), front.queue[:ready].copy()
    for number in range(style.trials):
        _copy(sites, trial)
        # The first trial goes on as the last winner did.
        luck = trial.luck[0] = sites.luck[0] + 7919 * number
        nodes = 2 * _STRETCH
        left, price = _advance(graph, couplers, costs, style, front, ready, trial, steps, nodes)
        waiting = look_ahead(graph, front, left, trial.place, couplers.distances, style)
        price += _UNFINISHED * remaining(front, trial.place, couplers.distances)
        price += _PACE * max(earliest_end(front, trial, waiting), trial.clock.max())
        if price < least:
            least, best = price, luck
        while len(steps) > kept:
            node, _, _, swapped = steps.pop()
            if not swapped:
                undo_finish(graph, front, node)
        for index in range(ready):
            front.queue[index] = queue[index]
    return best


@borrowing
def _drop_merged(steps: NDArray, listed: NDArray) -> None:
    """A block that a swap has merged with runs there, and not where it was first listed."""
    for step in range(len(steps)):
        node, swapped = steps[step, 0], steps[step, 3]
        if node >= 0 and swapped:
            steps[listed[node], 0] = GONE
            steps[listed[node], 1] = steps[listed[node], 2] = -1
        elif node >= 0:
            listed[node] = step


@inner
def _advance(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    style: Style,
    front: Front,
    ready: int,
    sites: Sites,
    steps: list,
    nodes: int,
) -> tuple[int, float]:
    """Run so many nodes. Returns the number that are then ready, and the price of the swaps."""
    waiting, forced, here, there, paid = -1, -1, -1, -1, 0.0
    while ready and nodes:
        index = _earliest(graph, couplers, front, ready, sites)
        if index >= 0:
            node = front.queue[index]
            for later in range(index + 1, ready):
                front.queue[later - 1] = front.queue[later]
            ready, nodes, waiting, forced = finish(graph, front, node, ready - 1), nodes - 1, -1, -1
            here, there = _run(graph, couplers, costs, sites, node, len(steps))
            steps.append((node, here, there, 0))
            if here < 0 or not style.eager:
                continue
        if waiting < 0:
            waiting = look_ahead(graph, front, ready, sites.place, couplers.distances, style)
        if index < 0:
            here, there = best_swap(graph, couplers, costs, front, sites, style, waiting, forced)
        elif not pays_at_once(graph, couplers, costs, front, sites, style, here, there):
            continue
        if here < 0:
            forced = _nearest(graph, couplers, front, ready, sites)
            continue
        node, price, end = swap_cost(graph, couplers, costs, sites, here, there)
        first, second = sites.holder[here], sites.holder[there]
        sites.holder[here], sites.holder[there] = second, first
        sites.place[first], sites.place[second] = there, here
        if node == GONE:
            sites.start[first], sites.start[second] = there, here
            continue
        sites.recent[couplers.edges[here, there], 0] = -1
        sites.clock[here] = sites.clock[there] = end
        sites.last_step[here] = sites.last_step[there] = len(steps)
        steps.append((node, here, there, 1))
        paid += price
    return ready, paid


@borrowing
def _earliest(graph: Graph, couplers: Couplers, front: Front, ready: int, sites: Sites) -> int:
    """The position in the queue of the node that can start first, or -1 if none can run."""
    best, choice = np.inf, -1
    for index in range(ready):
        node = front.queue[index]
        if graph.pairs[node, 0] < 0:
            return index
        here, there = sites.place[graph.pairs[node, 0]], sites.place[graph.pairs[node, 1]]
        if couplers.edges[here, there] >= 0:
            start = max(sites.clock[here], sites.clock[there]) - _URGENCY * graph.tails[node]
            if start < best:
                best, choice = start, index
    return choice


@borrowing
def _run(
    graph: Graph, couplers: Couplers, costs: NDArray, sites: Sites, node: int, step: int
) -> tuple[int, int]:
    end, here, there = 0.0, -1, -1
    for leg in range(graph.first_leg[node], graph.first_leg[node + 1]):
        if graph.wires[leg] < graph.width:
            end = max(end, sites.clock[sites.place[graph.wires[leg]]])
    if graph.pairs[node, 0] >= 0:
        here, there = sites.place[graph.pairs[node, 0]], sites.place[graph.pairs[node, 1]]
        edge = couplers.edges[here, there]
        end += costs[couplers.kinds[edge], graph.classes[node], 0, DURATION]
        sites.recent[edge, 0], sites.recent[edge, 1] = step, node
        sites.last_step[here] = sites.last_step[there] = step
    for leg in range(graph.first_leg[node], graph.first_leg[node + 1]):
        if graph.wires[leg] < graph.width:
            sites.last_group[graph.wires[leg]] = graph.groups[leg]
            sites.clock[sites.place[graph.wires[leg]]] = end
    return here, there


@borrowing
def _nearest(graph: Graph, couplers: Couplers, front: Front, ready: int, sites: Sites) -> int:
    """The ready block whose qubits are closest."""
    least, choice = np.inf, -1
    for index in range(ready):
        node = front.queue[index]
        here, there = sites.place[graph.pairs[node, 0]], sites.place[graph.pairs[node, 1]]
        if couplers.distances[here, there] < least:
            least, choice = couplers.distances[here, there], node
    return choice


@inner
def _new_sites(graph: Graph, couplers: Couplers, start: NDArray, pinned: bool, seed: int) -> Sites:
    holder = start.copy()
    for qubit in range(len(start)):
        holder[start[qubit]] = qubit
    last_step = np.full(len(start), -1 if pinned else UNUSED)
    recent, luck = np.full((len(couplers.kinds), 2), -1), np.full(1, seed % 2**30 + 1)
    clock, last_group = np.zeros(len(start)), np.zeros(graph.width, np.int64)
    return Sites(start.copy(), start.copy(), holder, clock, last_step, last_group, recent, luck)


@borrowing
def _copy(source: Sites, copy: Sites) -> None:
    for site in range(len(source.place)):
        copy.place[site], copy.holder[site] = source.place[site], source.holder[site]
        copy.clock[site], copy.last_step[site] = source.clock[site], source.last_step[site]
    for qubit in range(len(source.last_group)):
        copy.last_group[qubit] = source.last_group[qubit]
    for edge in range(len(source.recent)):
        copy.recent[edge, 0], copy.recent[edge, 1] = source.recent[edge, 0], source.recent[edge, 1]
    copy.luck[0] = source.luck[0]
