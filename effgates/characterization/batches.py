"""Which pairs are measured at the same time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations

import rustworkx as rx

from effgates.device import Device, Pair


def batch(device: Device, pairs: Sequence[Pair], separation: int) -> list[list[int]]:
    """Split the indices of ``pairs`` into few batches.

    Within a batch, qubits of different pairs are at least ``separation`` couplers apart. A pair may
    be listed many times, once for each of its pulses.
    """
    # Each listing of a coupler joins a graph of its own, which then has no parallel edges.
    seen: Counter[frozenset[int]] = Counter()
    graphs: defaultdict[int, list[int]] = defaultdict(list)
    for index, pair in enumerate(pairs):
        graphs[seen[frozenset(pair)]].append(index)
        seen[frozenset(pair)] += 1
    batches: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for turn, indices in graphs.items():
        edges = [pairs[index] for index in indices]
        colours = _edge_colours(edges) if separation == 1 else _apart(device, edges, separation)
        for position, index in enumerate(indices):
            batches[turn, colours[position]].append(index)
    return [batches[key] for key in sorted(batches)]


def _edge_colours(edges: list[Pair]) -> dict[int, int]:
    """The fewest colours on a bipartite graph such as heavy hex, and at most one more on others."""
    graph = rx.PyGraph()
    graph.extend_from_edge_list(edges)
    if rx.is_bipartite(graph):
        return rx.graph_bipartite_edge_color(graph)
    return rx.graph_misra_gries_edge_color(graph)


def _apart(device: Device, edges: list[Pair], separation: int) -> dict[int, int]:
    # Dead pairs count, since they still couple.
    graph = rx.PyGraph()
    graph.extend_from_edge_list(device.pairs)
    near = [set(edge) for edge in edges]
    for _ in range(min(separation - 1, device.num_qubits)):
        near = [qubits.union(*map(graph.neighbors, qubits)) for qubits in near]
    conflicts = rx.PyGraph()
    conflicts.add_nodes_from(edges)
    conflicts.add_edges_from_no_data(
        [(a, b) for a, b in combinations(range(len(edges)), 2) if near[a].intersection(edges[b])]
    )
    return rx.graph_greedy_color(conflicts, strategy=rx.ColoringStrategy.Saturation)
