"""What a swap costs, and which one to take.

A swap is worth the distance that it takes off the coming blocks, less its price and the time that
it adds to the critical path. Its price is only what it adds to the last block on the same two
qubits, if that block commutes with all that has run on them since.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import borrowing
from effgates.transpiler.routing.graph import Graph
from effgates.transpiler.routing.lookahead import Front, Style, gain
from effgates.transpiler.routing.prices import DURATION, IDENTITY, PRICE
from effgates.transpiler.routing.topology import Couplers

ALONE, GONE = -1, -2
"""In place of a node: a swap on its own, and a step or swap that leaves nothing in the circuit."""
UNUSED = -2
"""In place of a site's last step: it has had none, and its qubit may still start elsewhere."""

_LEAST_GAIN = 1e-3
"""Every free choice of a swap gains this much, so no sequence of them comes back to its start."""
_SLACK = 5.0
"""CX times. A swap further than this from the critical path is no better for it."""


class Sites(NamedTuple):
    """Where the qubits are, and what has last happened there. Every site holds a qubit."""

    start: NDArray
    """The first site of each qubit. Those past the circuit's width are spare."""
    place: NDArray
    """The site of each qubit."""
    holder: NDArray
    """The qubit at each site."""
    clock: NDArray
    last_step: NDArray
    """For each site, its last step on two qubits."""
    last_group: NDArray
    """For each qubit, the group of its last node."""
    recent: NDArray
    """For each edge, the step and the node of its last block, unless a swap has followed."""
    luck: NDArray
    """The state of the random numbers."""


@borrowing
def swap_cost(
    graph: Graph, couplers: Couplers, costs: NDArray, sites: Sites, here: int, there: int
) -> tuple[int, float, float]:
    """The block that a swap merges with, the price that it adds, and the time when it ends."""
    if sites.last_step[here] == sites.last_step[there] == UNUSED:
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


@borrowing
def best_swap(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    front: Front,
    sites: Sites,
    style: Style,
    waiting: int,
    forced: int,
) -> tuple[int, int]:
    """The best of the swaps that gain, or of those that bring the node ``forced`` closer."""
    place, distances = sites.place, couplers.distances
    best, choice, horizon = -np.inf, (-1, -1), earliest_end(front, sites, waiting)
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
            _, price, end = swap_cost(graph, couplers, costs, sites, here, there)
            tail = max(front.tails[qubit], front.tails[other] if front.counts[other] else 0.0)
            delay = max(end + tail - horizon, -_SLACK)
            worth = saved - style.thrift * price - style.haste * delay
            worth += style.noise * _random(sites.luck)
            if worth > best:
                best, choice = worth, (here, there)
    return choice


@borrowing
def pays_at_once(
    graph: Graph,
    couplers: Couplers,
    costs: NDArray,
    front: Front,
    sites: Sites,
    style: Style,
    here: int,
    there: int,
) -> bool:
    """Whether to merge a swap into the block that has just run, before a later one prevents it."""
    saved = gain(front, sites.holder[here], there, sites.place, couplers.distances)
    saved += gain(front, sites.holder[there], here, sites.place, couplers.distances)
    price = swap_cost(graph, couplers, costs, sites, here, there)[1]
    return saved - style.thrift * price + style.noise * (_random(sites.luck) - 0.6) > _LEAST_GAIN


@borrowing
def earliest_end(front: Front, sites: Sites, waiting: int) -> float:
    """When the circuit would end if it needed no more swaps."""
    end = 0.0
    for index in range(waiting):
        qubit = front.waiting[index]
        end = max(end, sites.clock[sites.place[qubit]] + front.tails[qubit])
    return end


@borrowing
def _random(luck: NDArray) -> float:
    """Park and Miller's generator, whose state is quick to copy."""
    luck[0] = luck[0] * 48271 % 2147483647
    return luck[0] / 2147483647
