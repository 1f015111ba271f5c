"""Many small groups of qubits that only static ZZ joins, each simulated with its neighbours.

A group is evolved together with the groups next to it, which are then traced out. Qubits further
away count as maximally mixed, which keeps their mean shift. Where the neighbours are too many for
one density matrix they take turns, and their effects add. This is the first order of a cluster
expansion. It gives each group's own probabilities, and no correlation between groups.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from effgates_sim.events import Event
from effgates_sim.methods.dense import evolve_dense
from effgates_sim.methods.fusion import Fuser, Network
from effgates_sim.methods.maps import Maps, PauliMaps
from effgates_sim.methods.transmons import MAX_TRANSMONS, evolve_transmons
from effgates_sim.model import Array
from effgates_sim.parts import NEIGHBOURHOOD, SMALL_GROUP, Part, along_a_line
from effgates_sim.results import Link

_FAINT_LEAKAGE = 1e-4
"""Where a circuit's pulses cannot leak more than this, qubits stand in for transmons."""


def may_leak(events: Sequence[Event], maps: Maps) -> bool:
    """Whether the events' leakage would show if its amplitudes all added in phase."""
    amplitude = sum(maps.leakage(event) ** 0.5 for event in events if event.kind == "pulse")
    drives = (e for e in events if e.kind == "gates" and isinstance(e.value[-1], tuple))
    return amplitude**2 > _FAINT_LEAKAGE or any(drives)


def own_events(events: Sequence[Event], part: Part) -> list[list[Event]]:
    """Each group's events, without the ZZ between groups."""
    home = {qubit: index for index, group in enumerate(part.groups) for qubit in group}
    own: list[list[Event]] = [[] for _ in part.groups]
    for event in events:
        if (index := home[event.qubits[0]]) == home[event.qubits[-1]]:
            own[index].append(event)
    return own


def evolve_neighbourhoods(
    events: Sequence[Event],
    part: Part,
    clbits: Mapping[int, int],
    maps: tuple[Maps, PauliMaps],
    evolve: Callable[[Network], list[Link]],
) -> list[Link]:
    """The probabilities of ``clbits`` (by qubit). ``evolve`` is the method for large groups."""
    transmon_maps, pauli_maps = maps
    whole = Fuser.of(events, part.qubits, pauli_maps)
    home = {qubit: group for group in part.groups for qubit in group}
    edges = defaultdict(list)
    for edge in part.edges:
        for qubit in edge:
            edges[qubit].append(edge)

    def network(qubits: set[int], read: Mapping[int, int]) -> Network:
        inside = [edge for qubit in qubits for edge in edges[qubit] if qubits.issuperset(edge)]
        return whole.among(along_a_line(qubits, inside)).network(read, pauli_maps)

    links = []
    for group, own in zip(part.groups, own_events(events, part), strict=True):
        if not (read := {qubit: clbits[qubit] for qubit in group if qubit in clbits}):
            continue
        near = {home[other] for q in group for edge in edges[q] for other in edge} - {group}
        turns = list(_turns(group, sorted(near)))
        if len(group) > SMALL_GROUP:
            links += evolve(network(turns[0], read))
            continue
        weights = sum(_weights(evolve_dense(network(qubits, read))) for qubits in turns)
        if len(turns) > 1:
            weights -= (len(turns) - 1) * _weights(evolve_dense(network(set(group), read)))
        if len(group) <= MAX_TRANSMONS and may_leak(own, transmon_maps):
            folded = Fuser.of(own, group, pauli_maps).network(read, pauli_maps)
            weights += _weights(evolve_transmons(own, group, read, transmon_maps))
            weights -= _weights(evolve_dense(folded))
        links.append(Link(np.maximum(weights, 0).reshape(1, -1, 1), tuple(sorted(read.values()))))
    return links


def _turns(group: tuple[int, ...], near: Sequence[tuple[int, ...]]) -> Iterator[set[int]]:
    """The group with as many of its neighbours at a time as fit."""
    most, qubits = max(NEIGHBOURHOOD, len(group) + 2), set(group)
    for other in near:
        if len(group) + len(other) <= most:
            if len(qubits) + len(other) > most:
                yield qubits
                qubits = set(group)
            qubits.update(other)
    yield qubits


def _weights(links: Sequence[Link]) -> Array:
    """The probabilities of a single link, with an axis for each clbit in ascending order."""
    ((tensor, clbits),) = links
    return tensor.reshape((2,) * len(clbits)).transpose(np.argsort(clbits))
