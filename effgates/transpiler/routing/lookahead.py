"""The router's front of ready nodes, and the coming blocks that pull each qubit their way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import borrowing, inner
from effgates.transpiler.routing.graph import Graph

_PARTNERS = 20
"""The most coming blocks that are weighed on one qubit."""
_HORIZON = 24
"""The nodes beyond the ready ones that are looked at; in a wider circuit, one for each qubit."""
_NEAR = 3.5
"""Swaps. Half of those places are kept for ready blocks that are nearer than this."""


class Style(NamedTuple):
    """The weights of one pass. No choice is best for every circuit, so attempts differ in them."""

    depth: int
    """How many layers of blocks beyond the ready ones count."""
    decay: float
    """The weight of each layer against the one before."""
    focus: float
    """How much less a block counts for each swap that it is away."""
    crowding: float
    """How much less it counts for each earlier block of its qubits."""
    thrift: float
    """The distance that a swap must save for each CX that it costs."""
    haste: float
    """The same for each CX's time that it adds to the critical path."""
    noise: float
    """The most that chance adds to the worth of a swap."""
    eager: bool = False
    """Weigh a swap after each block, and not only when no block can run."""
    trials: int = 0
    """The ways through each stretch that a careful pass compares."""


class Front(NamedTuple):
    """What has run, and what comes next."""

    queue: NDArray
    """The ready nodes. The look-ahead uses the space behind them."""
    left: NDArray
    """The members of each group that have not run."""
    blocked: NDArray
    depth: NDArray
    counts: NDArray
    """For each qubit, its number of ``partners`` and ``weights``."""
    partners: NDArray
    weights: NDArray
    tails: NDArray
    """For each qubit, the least time from its next block to the end."""
    waiting: NDArray
    """The qubits of the ready blocks."""


@inner
def new_front(graph: Graph, sites: int) -> tuple[Front, int]:
    """The front before anything has run, and its number of ready nodes."""
    nodes, ready = len(graph.pairs), 0
    front = Front(
        np.zeros(nodes, np.int64),
        graph.first_member[1:] - graph.first_member[:-1],
        graph.blocked.copy(),
        np.zeros(nodes, np.int64),
        np.zeros(sites, np.int64),
        np.zeros((graph.width, _PARTNERS), np.int64),
        np.zeros((graph.width, _PARTNERS)),
        np.zeros(graph.width),
        np.zeros(graph.width, np.int64),
    )
    for node in range(nodes):
        if front.blocked[node] == 0:
            front.queue[ready] = node
            ready += 1
    return front, ready


@borrowing
def finish(graph: Graph, front: Front, node: int, size: int) -> int:
    """Count ``node`` as run, and queue what waited only for it. Returns the queue's new size."""
    for leg in range(graph.first_leg[node], graph.first_leg[node + 1]):
        group = graph.groups[leg]
        front.left[group] -= 1
        after = graph.following[group]
        if front.left[group] == 0 and after >= 0:
            for index in range(graph.first_member[after], graph.first_member[after + 1]):
                member = graph.members[index]
                front.blocked[member] -= 1
                if front.blocked[member] == 0:
                    front.queue[size], front.depth[member] = member, front.depth[node] + 1
                    size += 1
    return size


@borrowing
def undo_finish(graph: Graph, front: Front, node: int) -> None:
    """Take back the last ``finish``, but for the queue."""
    for leg in range(graph.first_leg[node], graph.first_leg[node + 1]):
        group = graph.groups[leg]
        after = graph.following[group]
        if front.left[group] == 0 and after >= 0:
            for index in range(graph.first_member[after], graph.first_member[after + 1]):
                front.blocked[graph.members[index]] += 1
        front.left[group] += 1


@borrowing
def look_ahead(
    graph: Graph, front: Front, ready: int, place: NDArray, distances: NDArray, style: Style
) -> int:
    """List each qubit's coming partners with their weights. Returns how many qubits are waiting."""
    for qubit in range(graph.width):
        front.counts[qubit] = 0
    for index in range(ready):
        front.depth[front.queue[index]] = 0
    seen, size, waiting, layer, layer_weight = 0, ready, 0, 0, 1.0
    most = ready + max(graph.width, _HORIZON)
    while seen < min(size, most) and front.depth[front.queue[seen]] <= style.depth:
        node = front.queue[seen]
        if front.depth[node] > layer:
            layer, layer_weight = layer + 1, layer_weight * style.decay
        first, second = graph.pairs[node, 0], graph.pairs[node, 1]
        distance = distances[place[first], place[second]]
        room = _PARTNERS if distance < _NEAR and seen < ready else _PARTNERS // 2
        if first >= 0 and max(front.counts[first], front.counts[second]) < room:
            far = 1 + style.focus * (distance - 1)
            crowded = 1 + style.crowding * (front.counts[first] + front.counts[second])
            for side in range(2):
                qubit = graph.pairs[node, side]
                count = front.counts[qubit]
                if count == 0:
                    front.tails[qubit] = graph.tails[node]
                    front.waiting[waiting] = qubit
                    waiting += seen < ready
                front.partners[qubit, count] = graph.pairs[node, 1 - side]
                front.weights[qubit, count] = layer_weight / (far * crowded)
                front.counts[qubit] += 1
        size = finish(graph, front, node, size)
        seen += 1
    for index in range(seen - 1, -1, -1):
        undo_finish(graph, front, front.queue[index])
    return waiting


@borrowing
def gain(front: Front, qubit: int, there: int, place: NDArray, distances: NDArray) -> float:
    """The weighted distance to its partners that ``qubit`` saves by a swap to site ``there``."""
    here, saved = place[qubit], 0.0
    for index in range(front.counts[qubit]):
        partner = place[front.partners[qubit, index]]
        if partner != there:
            closer = distances[here, partner] - distances[there, partner]
            saved += front.weights[qubit, index] * closer
    return saved


@borrowing
def remaining(front: Front, place: NDArray, distances: NDArray) -> float:
    """The weighted number of swaps that separate the qubits of the coming blocks."""
    total = 0.0
    for qubit in range(len(front.partners)):
        for index in range(front.counts[qubit]):
            apart = distances[place[qubit], place[front.partners[qubit, index]]] - 1
            total += front.weights[qubit, index] * apart
    return total / 2
