"""Which qubits and pairs are measured at the same time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations

import rustworkx as rx

from effgates.device import Device

Site = tuple[int, ...]
"""One qubit, or a pair."""

SEPARATION = 2
"""The default: no two sites that run together share a coupler, whose ZZ would shift them both."""


def batch(device: Device, sites: Sequence[Site], separation: int) -> list[list[int]]:
    """Split the indices of ``sites`` into few batches.

    Within a batch, qubits of different sites are at least ``separation`` couplers apart. A site may
    be listed many times, such as once for each of its pulses.
    """
    # Each listing of a coupler joins a graph of its own, which then has no parallel edges.
    seen: Counter[frozenset[int]] = Counter()
    graphs: defaultdict[int, list[int]] = defaultdict(list)
    for index, site in enumerate(sites):
        graphs[seen[frozenset(site)]].append(index)
        seen[frozenset(site)] += 1
    batches: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for turn, indices in graphs.items():
        own = [sites[index] for index in indices]
        matching = separation == 1 and all(len(site) == 2 for site in own)
        colours = _edge_colours(own) if matching else _apart(device, own, separation)
        for position, index in enumerate(indices):
            batches[turn, colours[position]].append(index)
    return [batches[key] for key in sorted(batches)]


def _edge_colours(edges: list[Site]) -> dict[int, int]:
    """The fewest colours on a bipartite graph such as heavy hex, and at most one more on others."""
    graph = rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in edges])
    if rx.is_bipartite(graph):
        return rx.graph_bipartite_edge_color(graph)
    return rx.graph_misra_gries_edge_color(graph)


def _apart(device: Device, sites: list[Site], separation: int) -> dict[int, int]:
    # Dead pairs count, since they still couple.
    graph = rx.PyGraph()
    graph.add_nodes_from(range(device.num_qubits))
    graph.add_edges_from_no_data(device.pairs)
    near = [set(site) for site in sites]
    for _ in range(min(separation - 1, device.num_qubits)):
        near = [qubits.union(*map(graph.neighbors, qubits)) for qubits in near]
    conflicts = rx.PyGraph()
    conflicts.add_nodes_from(sites)
    conflicts.add_edges_from_no_data(
        [(a, b) for a, b in combinations(range(len(sites)), 2) if near[a].intersection(sites[b])]
    )
    return rx.graph_greedy_color(conflicts, strategy=rx.ColoringStrategy.Saturation)
