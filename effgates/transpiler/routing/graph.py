"""The order that a circuit's operations must keep, when commuting ones may go in any order.

An operation has a leg on each of its wires. Along a wire, neighbouring legs that all commute with
one Pauli form a group. An operation may run once the earlier groups of all its wires have run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import kernel
from effgates._utils.paulis import PAULI_PAIRS, PAULIS

_ROUNDING = 4e-15
"""The largest commutator that counts as none: that of a product of a dozen exact gates."""
_LARGEST_GROUP = 32
"""The router looks at every ready block in each step, so this keeps its time linear."""


class Graph(NamedTuple):
    """The nodes that the router orders, in one direction of time. Single-qubit gates are left out.

    Node n has the legs from ``first_leg[n]`` to ``first_leg[n + 1]``, and likewise for members.
    """

    width: int
    """The number of qubits. Higher wires are classical."""
    pairs: NDArray
    """(nodes, 2): the qubits that must be neighbours, or -1 for a node that runs anywhere."""
    classes: NDArray
    """The row of each node in a table of costs."""
    first_leg: NDArray
    wires: NDArray
    groups: NDArray
    first_member: NDArray
    members: NDArray
    """The nodes of each group."""
    following: NDArray
    """The next group on the wire, or -1."""
    blocked: NDArray
    """How many of a node's legs wait for an earlier group."""
    tails: NDArray
    """The least time from the start of a node to the end of the circuit."""


def commuting_axes(unitaries: NDArray) -> NDArray:
    """(N, qubits): one bit for each of X, Y and Z that a 2x2 or 4x4 gate commutes with there."""
    paulis = PAULIS[1:] if unitaries.shape[-1] == 2 else PAULI_PAIRS[[1, 2, 3, 4, 8, 12]]
    return _commuting(unitaries, paulis.astype(complex))


@kernel
def _commuting(unitaries: NDArray, paulis: NDArray) -> NDArray:
    axes, size = np.zeros((len(unitaries), len(paulis) // 3), np.int64), paulis.shape[1]
    for n in range(len(unitaries)):
        for p in range(len(paulis)):
            largest = 0.0
            for row in range(size):
                for column in range(size):
                    entry = 0j
                    for k in range(size):
                        entry += unitaries[n, row, k] * paulis[p, k, column]
                        entry -= paulis[p, row, k] * unitaries[n, k, column]
                    largest = max(largest, abs(entry.real), abs(entry.imag))
            axes[n, p // 3] |= (largest < _ROUNDING) << (p % 3)
    return axes


@kernel
def commuting_groups(wires: NDArray, axes: NDArray, count: int) -> NDArray:
    """The group of each leg, given in time order. Later groups of a wire have higher numbers."""
    groups, made = np.zeros(len(wires), np.int64), 0
    current = np.zeros((count, 3), np.int64)
    for leg in range(len(wires)):
        wire = wires[leg]
        group, shared, size = current[wire, 0], current[wire, 1] & axes[leg], current[wire, 2]
        if not shared or size == _LARGEST_GROUP:
            group, shared, size, made = made, axes[leg], 0, made + 1
        current[wire, 0], current[wire, 1], current[wire, 2] = group, shared, size + 1
        groups[leg] = group
    return groups


def both_directions(
    width: int, pairs: NDArray, classes: NDArray, legs: NDArray, durations: NDArray
) -> tuple[Graph, Graph]:
    """The graph forward and backward in time, from the (3, L) node, wire and group of each leg."""
    owners, wires, groups = np.ascontiguousarray(legs)
    count, nodes = groups.max(initial=-1) + 1, np.arange(len(pairs))
    first_leg = np.searchsorted(owners, np.arange(len(pairs) + 1))
    by_group, by_wire = np.argsort(groups, kind="stable"), np.argsort(wires, kind="stable")
    first_member = np.searchsorted(groups[by_group], np.arange(count + 1))
    wire, group = wires[by_wire], groups[by_wire]
    borders = np.flatnonzero((wire[1:] == wire[:-1]) & (group[1:] != group[:-1]))
    later, earlier = np.full((2, count), -1)
    later[group[borders]], earlier[group[borders + 1]] = group[borders + 1], group[borders]
    shared = width, pairs, classes, first_leg, wires, groups, first_member, owners[by_group]

    def graph(following: NDArray, preceding: NDArray, last_first: NDArray) -> Graph:
        blocked = np.bincount(owners[preceding[groups] >= 0], minlength=len(pairs))
        tails = _tails(last_first, first_leg, groups, following, durations)
        return Graph(*shared, following, blocked, tails)

    return graph(later, earlier, nodes[::-1].copy()), graph(earlier, later, nodes)


@kernel
def _tails(
    order: NDArray, first_leg: NDArray, groups: NDArray, following: NDArray, durations: NDArray
) -> NDArray:
    # The spare last entry serves the -1 of a wire's last group.
    longest, total = np.zeros(len(following) + 1), np.zeros(len(following))
    tails = np.zeros(len(order))
    for node in order:
        for leg in range(first_leg[node], first_leg[node + 1]):
            tails[node] = max(tails[node], longest[following[groups[leg]]] + durations[node])
        for leg in range(first_leg[node], first_leg[node + 1]):
            group = groups[leg]
            total[group] += durations[node]
            in_series = longest[following[group]] + total[group]
            longest[group] = max(longest[group], tails[node], in_series)
    for node in order:
        for leg in range(first_leg[node], first_leg[node + 1]):
            group = groups[leg]
            tails[node] = max(tails[node], longest[following[group]] + total[group])
    return tails
