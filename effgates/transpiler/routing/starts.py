"""Starting layouts: the circuit's qubits, in one of a few orders, on sites of a few shapes."""

from typing import Literal, NoReturn

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from effgates.errors import InputError
from effgates.transpiler.routing.circuit import RoutingCircuit
from effgates.transpiler.routing.topology import Topology

Shape = Literal["line", "ring", "patch"]
Order = Literal["numbered", "used", "walked", "shuffled"]
"""Qubits as they are numbered, as first used, along a walk of the interactions, or at random."""

_WALKS, _STEPS = 12, 5
"""Walks in search of a line, and the steps forward or back that each may take for a site."""


class PlacementError(InputError):
    """Qubits that interact cannot all be joined by working pairs."""


class Starts:
    """Draws layouts in which qubits that interact share a connected part of the device."""

    def __init__(self, circuit: RoutingCircuit, topology: Topology) -> None:
        self._topology = topology
        pieces = [sorted(piece) for piece in rx.connected_components(circuit.graph)]
        pieces = sorted((p for p in pieces if len(p) > 1), key=lambda p: (-len(p), p[0]))
        self._guests = _packed(pieces, topology)
        used = circuit.pairs[circuit.pairs >= 0].tolist()
        walks = (rx.dfs_edges(circuit.graph, min(p, key=circuit.graph.degree)) for p in pieces)
        walked = [qubit for walk in walks for edge in walk for qubit in edge]
        orders = {"numbered": list(range(circuit.width)), "used": used, "walked": walked}
        self._ranks = {
            name: {qubit: rank for rank, qubit in enumerate(dict.fromkeys(order))}
            for name, order in orders.items()
        }

    def draw(self, shape: Shape, order: Order, rng: np.random.Generator) -> NDArray:
        """The site of each qubit, more often near the cheap pairs."""
        topology = self._topology
        layout: dict[int, int] = {}
        for part, pieces in zip(topology.parts, self._guests, strict=True):
            if not pieces:
                continue
            if order != "shuffled":
                key = self._ranks[order].__getitem__
                qubits = [qubit for piece in pieces for qubit in sorted(piece, key=key)]
            else:
                qubits = [qubit for piece in pieces for qubit in rng.permutation(piece).tolist()]
            origin = int(part[int(len(part) * rng.random() ** 2)])
            grow = {"line": self._line, "ring": self._ring, "patch": self._patch}[shape]
            layout |= dict(zip(qubits, grow(origin, len(qubits), rng), strict=True))
        return completed(layout, topology.size)

    def _patch(self, origin: int, count: int, rng: np.random.Generator) -> list[int]:
        distances = self._topology.couplers.distances[origin]
        return np.argsort(distances + rng.random(len(distances)) / 2)[:count].tolist()

    def _ring(self, origin: int, count: int, rng: np.random.Generator) -> list[int]:
        """The shortest ring near ``origin``, and then the sites that are closest to all of it."""
        ring = self._shortest_ring(origin)
        if len(ring) < 3 or 4 * count < 3 * len(ring):
            return self._patch(origin, count, rng)
        distances = self._topology.couplers.distances[ring]
        closeness = distances.min(axis=0) + distances.mean(axis=0) / len(ring)
        closeness[ring] = -np.inf
        return [*ring, *np.argsort(closeness)[len(ring) : count].tolist()][:count]

    def _shortest_ring(self, origin: int) -> list[int]:
        neighbours, paths = self._topology.neighbours, {origin: [origin]}
        for here in (queue := [origin]):
            for site in neighbours[here]:
                if site not in paths:
                    paths[site] = [*paths[here], site]
                    queue.append(site)
                elif paths[here][-2:-1] != [site]:
                    shared = len(set(paths[here]) & set(paths[site]))
                    return paths[here][shared - 1 :] + paths[site][shared:][::-1]
        return []

    def _line(self, origin: int, count: int, rng: np.random.Generator) -> list[int]:
        """A path from ``origin`` or, failing that, the longest found and the sites beside it."""
        distances, longest = self._topology.couplers.distances, [origin]
        for _ in range(_WALKS):
            penalty = rng.random(len(distances)) / 4
            if 4 * count > len(distances):
                # A long line winds closely round its origin, so as not to cut itself off.
                penalty += distances[origin]
            longest = max(longest, self._walk(origin, count, penalty), key=len)
            if len(longest) == count:
                break
            origin = longest[int(rng.integers(len(longest)))]
        apart = distances[longest].min(axis=0)
        return [*longest, *np.argsort(apart, kind="stable")[len(longest) : count].tolist()]

    def _walk(self, origin: int, count: int, penalty: NDArray) -> list[int]:
        """A walk that prefers cheap pairs, and backs out of dead ends."""
        neighbours, distances = self._topology.neighbours, self._topology.couplers.distances
        # For each site of the path, the ways on that have not been tried.
        path, longest = {origin: set(neighbours[origin])}, [origin]
        for _ in range(_STEPS * count):
            if len(path) == count or not path:
                break
            here, onward = next(reversed(path.items()))
            if not onward:
                path.popitem()
                continue
            onward.remove(site := min(onward, key=lambda s: distances[here, s] + penalty[s]))
            path[site] = {other for other in neighbours[site] if other not in path}
            longest = list(path) if len(path) > len(longest) else longest
        return longest


def completed(layout: dict[int, int], size: int) -> NDArray:
    """A site for each of ``size`` qubits: that in ``layout``, or else one that is left over."""
    sites = np.full(size, -1)
    sites[list(layout)] = list(layout.values())
    free = np.ones(size, bool)
    free[list(layout.values())] = False
    sites[sites < 0] = np.flatnonzero(free)
    return sites


def require_connected(circuit: RoutingCircuit, topology: Topology, start: NDArray) -> None:
    """Refuse a layout that puts two interacting qubits in different parts of the device."""
    for pair in sorted(circuit.interactions):
        here, there = start[list(pair)]
        if np.isinf(topology.couplers.distances[here, there]):
            ends = topology.qubits[here], topology.qubits[there]
            _refuse(topology, f"no path joins qubits {ends[0]} and {ends[1]} of the layout")


def _packed(pieces: list[list[int]], topology: Topology) -> list[list[list[int]]]:
    """The pieces of the circuit for each part of the device, the largest part where possible."""
    for tightly in (False, True):
        room = [len(part) for part in topology.parts]
        guests: list[list[list[int]]] = [[] for _ in room]
        for piece in pieces:
            hosts = [part for part, free in enumerate(room) if free >= len(piece)]
            if not hosts:
                break
            host = min(hosts, key=room.__getitem__) if tightly else hosts[0]
            guests[host].append(piece)
            room[host] -= len(piece)
        else:
            return guests
    sizes = ", ".join(str(len(piece)) for piece in pieces[:8]) + ", ..." * (len(pieces) > 8)
    _refuse(topology, f"its gates join groups of {sizes} qubits")


def _refuse(topology: Topology, cause: str) -> NoReturn:
    among = " among the given qubits" * (topology.size < topology.device.num_qubits)
    raise PlacementError(
        f"the circuit cannot be placed on the working pairs of {topology.device.name}{among}, "
        f"whose largest connected part has {len(topology.parts[0])} qubits: {cause}"
    )
