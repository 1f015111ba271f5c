"""The router: one pass over a circuit that runs what it can, and otherwise takes the best swap.

A swap is worth the distance that it takes off the coming blocks, less its price and the time that
it adds to the critical path. Its price is only what it adds to the last block on the same two
qubits, if that block commutes with all that has run on them since.

Every site holds a qubit. Those past the circuit's width are spare.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.transpiler.routing.graph import Graph
from effgates.transpiler.routing.lookahead import Front, Style, finish, gain, look_ahead, new_front
from effgates.transpiler.routing.prices import DURATION, IDENTITY, PRICE
from effgates.transpiler.routing.topology import Couplers

ALONE, GONE = -1, -2
"""In place of a node: a swap on its own, and a step or swap that leaves nothing in the circuit."""

_LEAST_GAIN = 1e-3
"""Every free choice of a swap gains this much, so no sequence of them comes back to its start."""
_SLACK = 5.0
"""CX times. A swap further than this from the critical path is no better for it."""
_URGENCY = 0.01
"""Of two blocks that can start together, that with more to follow goes first."""


class _Sites(NamedTuple):
    place: NDArray
    """The site of each qubit."""
    holder: NDArray
    """The qubit at each site."""
    clock: NDArray
    last_step: NDArray
    """For each site, its last step on two qubits. Without one, a swap only changes the layout."""
    last_group: NDArray
    """For each qubit, the group of its last node."""
    recent: NDArray
    """For each edge, the step and the node of its last block, unless a swap has followed."""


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
    np.random.seed(seed)  # noqa: NPY002 - Numba has a generator of its own for each thread.
    size, start = len(start), start.copy()
    front, ready = new_front(graph, size)
    sites = _Sites(
        start.copy(),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size, np.int64) - (1 if pinned else 2),
        np.zeros(graph.width, np.int64),
        np.zeros((len(couplers.kinds), 2), np.int64) - 1,
    )
    for qubit in range(size):
        sites.holder[start[qubit]] = qubit
    steps, waiting, forced = [(GONE, -1, -1, 0)], -1, -1
    while ready:
        index = _earliest(graph, couplers, front, ready, sites)
        if index >= 0:
            node = front.queue[index]
            front.queue[index] = front.queue[ready - 1]
            ready, waiting, forced = finish(graph, front, node, ready - 1), -1, -1
            here, there = _run(graph, couplers, costs, sites, node, len(steps))
            steps.append((node, here, there, 0))
            continue
        if waiting < 0:
            waiting = look_ahead(graph, front, ready, sites.place, couplers.distances, style)
        here, there = _best_swap(graph, couplers, costs, front, sites, style, waiting, forced)
        if here < 0:
            forced = _nearest(graph, couplers, front, ready, sites)
            continue
        node, _, end = _swap_cost(graph, couplers, costs, sites, here, there)
        first, second = sites.holder[here], sites.holder[there]
        sites.holder[here], sites.holder[there] = second, first
        sites.place[first], sites.place[second] = there, here
        if node == GONE:
            start[first], start[second] = there, here
            continue
        edge = couplers.edges[here, there]
        if node != ALONE:
            steps[sites.recent[edge, 0]] = (GONE, -1, -1, 0)
        sites.recent[edge, 0] = -1
        sites.clock[here] = sites.clock[there] = end
        sites.last_step[here] = sites.last_step[there] = len(steps)
        steps.append((node, here, there, 1))
    return np.array(steps), start, sites.place


@inner
def _earliest(graph: Graph, couplers: Couplers, front: Front, ready: int, sites: _Sites) -> int:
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


@inner
def _run(
    graph: Graph, couplers: Couplers, costs: NDArray, sites: _Sites, node: int, step: int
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


@inner
def _swap_cost(
    graph: Graph, couplers: Couplers, costs: NDArray, sites: _Sites, here: int, there: int
) -> tuple[int, float, float]:
    """The block that a swap merges with, the price that it adds, and the time when it ends."""
    if sites.last_step[here] == sites.last_step[there] == -2:
        return GONE, 0.0, 0.0
    edge = couplers.edges[here, there]
    kind, step, node = couplers.kinds[edge], sites.recent[edge, 0], sites.recent[edge, 1]
    start, merges = max(sites.clock[here], sites.clock[there]), step >= 0
    for side in range(2 * merges):
        qubit, group = graph.pairs[node, side], graph.groups[graph.first_leg[node] + side]
        stayed = sites.place[qubit] == here or sites.place[qubit] == there
        merges &= stayed and sites.last_group[qubit] == group
    block = graph.classes[node] if merges else IDENTITY
    if merges and sites.last_step[here] == sites.last_step[there] == step:
        start -= costs[kind, block, 0, DURATION]
    price = costs[kind, block, 1, PRICE] - costs[kind, block, 0, PRICE]
    return node if merges else ALONE, price, start + costs[kind, block, 1, DURATION]


@inner
def _best_swap(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    front: Front,
    sites: _Sites,
    style: Style,
    waiting: int,
    forced: int,
) -> tuple[int, int]:
    """The best of the swaps that gain, or of those that bring the node ``forced`` closer."""
    place, distances = sites.place, couplers.distances
    best, choice, horizon = -np.inf, (-1, -1), 0.0
    for index in range(waiting):
        qubit = front.waiting[index]
        horizon = max(horizon, sites.clock[place[qubit]] + front.tails[qubit])
    for index in range(waiting if forced < 0 else 2):
        qubit = front.waiting[index] if forced < 0 else graph.pairs[forced, index]
        here = place[qubit]
        for link in range(couplers.first_neighbour[here], couplers.first_neighbour[here + 1]):
            there = couplers.neighbours[link]
            other = sites.holder[there]
            saved = gain(front, qubit, there, place, distances)
            saved += gain(front, other, here, place, distances)
            if forced >= 0:
                goal = place[graph.pairs[forced, 1 - index]]
                if distances[there, goal] >= distances[here, goal]:
                    continue
            elif saved < _LEAST_GAIN:
                continue
            _, price, end = _swap_cost(graph, couplers, costs, sites, here, there)
            tail = max(front.tails[qubit], front.tails[other] if front.counts[other] else 0.0)
            delay = max(end + tail - horizon, -_SLACK)
            worth = saved - style.thrift * price - style.haste * delay
            worth += style.noise * np.random.random()  # noqa: NPY002
            if worth > best:
                best, choice = worth, (here, there)
    return choice


@inner
def _nearest(graph: Graph, couplers: Couplers, front: Front, ready: int, sites: _Sites) -> int:
    """The ready block whose qubits are closest."""
    least, choice = np.inf, -1
    for index in range(ready):
        node = front.queue[index]
        here, there = sites.place[graph.pairs[node, 0]], sites.place[graph.pairs[node, 1]]
        if couplers.distances[here, there] < least:
            least, choice = couplers.distances[here, there], node
    return choice


@kernel
def totals(
    graph: Graph, couplers: Couplers, costs: NDArray, steps: NDArray, start: NDArray
) -> tuple[NDArray, float]:
    """The sums of the steps' costs, and the duration of their critical path."""
    sums, clock, longest = np.zeros(3), np.zeros(len(start)), 0.0
    # Clocks travel with their qubits, so that a barrier finds them.
    holder = np.zeros(len(start), np.int64)
    for qubit in range(len(start)):
        holder[start[qubit]] = qubit
    for step in range(len(steps)):
        node, here, there, swapped = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        if node == GONE:
            continue
        if here < 0:
            wires, end = graph.wires[graph.first_leg[node] : graph.first_leg[node + 1]], 0.0
            for _ in range(2):
                for wire in wires:
                    if wire < graph.width:
                        end = clock[wire] = max(end, clock[wire])
            continue
        kind = couplers.kinds[couplers.edges[here, there]]
        block = IDENTITY if node == ALONE else graph.classes[node]
        for column in range(3):
            sums[column] += costs[kind, block, swapped, column]
        first, second = holder[here], holder[there]
        end = max(clock[first], clock[second]) + costs[kind, block, swapped, DURATION]
        clock[first], clock[second], longest = end, end, max(longest, end)
        if swapped:
            holder[here], holder[there] = second, first
    return sums, longest
