"""Splitting a circuit into sets of qubits that can be simulated on their own."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import rustworkx as rx

from effgates.device import Device, Pair
from effgates.scheduling import Step, steps_of

MAX_SPECTATORS = 6
"""ZZ draws at most so many qubits without two-qubit gates into a part."""

NEIGHBOURHOOD = 6
"""So many qubits are quick to simulate whole."""

SMALL_GROUP = 4
"""A group of up to so many qubits leaves room for a neighbouring pair."""

_PASSIVE = frozenset({"barrier", "delay", "id", "store", "global_phase"})
_UNEXCITING = _PASSIVE | {"rz", "measure", "reset"}


@dataclass
class Part:
    """Qubits in an order that keeps coupled ones close, their ZZ, and their timed steps."""

    qubits: tuple[int, ...]
    zz: dict[Pair, float]
    timed: list[tuple[int, Step]] = field(default_factory=list)
    groups: tuple[tuple[int, ...], ...] = ()
    """The sets that two-qubit gates join, if they may be simulated one at a time."""
    edges: Sequence[Pair] = ()
    """The pairs with a gate or ZZ."""

    @property
    def dynamic(self) -> bool:
        """It has control flow, or goes on with a qubit after measuring it."""
        steps = [step for _, step in self.timed]
        return any(step.branches for step in steps) or bool(_reused(steps))


def parts_of(
    steps: Sequence[Step],
    starts: Sequence[int],
    device: Device,
    zz: Mapping[Pair, float],
    *,
    split: bool,
    apart: bool = False,
) -> tuple[list[Part], int]:
    """The parts of a circuit, and the number of couplings whose ZZ is left out between them.

    Two-qubit gates join qubits into groups, and ZZ joins groups into a part. With ``split``, a part
    of many groups lists them. Aer cannot take those one at a time, so such a part falls ``apart``
    if it is for Aer, and loses its groups that measure in mid-circuit in any case.
    """
    uses = {(step.name, step.qubits) for step in leaves(steps, device)}
    used = {qubit for name, qubits in uses if name not in _PASSIVE for qubit in qubits}
    excited = {qubit for name, qubits in uses if name not in _UNEXCITING for qubit in qubits}
    links = {(on[0], on[1]) for name, on in uses if len(on) == 2 and name not in _PASSIVE}
    couplings = {pair: rate for pair, rate in zz.items() if excited.issuperset(pair)}
    if is_classical(steps):
        qubits = along_a_line(used, [*links, *couplings])
        return [Part(qubits, couplings, list(zip(starts, steps, strict=True)))], 0

    timed = [item for item in zip(starts, steps, strict=True) if item[1].name not in _PASSIVE]
    group_of = {q: tuple(sorted(group)) for group in components(used, links) for q in group}
    reused = _reused(step for _, step in timed)
    sets: list[tuple[set[int], list[tuple[int, ...]]]] = []
    for cluster in components(used, [*links, *couplings]):
        groups = sorted({group_of[qubit] for qubit in cluster})
        if not split or len(groups) == 1 or _is_one_circuit(groups, couplings):
            sets.append((cluster, []))
            continue
        alone = [group for group in groups if apart or not reused.isdisjoint(group)]
        if alone and len(cluster) <= NEIGHBOURHOOD:
            sets.append((cluster, []))
            continue
        sets += [(set(group), []) for group in alone]
        if rest := [group for group in groups if group not in alone]:
            sets.append(({qubit for group in rest for qubit in group}, rest))
    home = {qubit: index for index, (qubits, _) in enumerate(sets) for qubit in qubits}
    edges = defaultdict(list)
    for pair in sorted({*links, *couplings}):
        if home[pair[0]] == home[pair[1]]:
            edges[home[pair[0]]].append(pair)
    parts = [
        Part(
            along_a_line(qubits, edges[index]),
            {pair: couplings[pair] for pair in edges[index] if pair in couplings},
            groups=tuple(groups),
            edges=edges[index],
        )
        for index, (qubits, groups) in enumerate(sets)
    ]
    for item in timed:
        parts[home[item[1].qubits[0]]].timed.append(item)
    return parts, len(couplings) - sum(len(part.zz) for part in parts)


def _is_one_circuit(groups: Sequence[tuple[int, ...]], couplings: Iterable[Pair]) -> bool:
    """Whether groups are one with a few spectators, or a line with a large one among them."""
    lone = sum(len(group) == 1 for group in groups)
    if len(groups) - lone <= 1 and lone <= MAX_SPECTATORS:
        return True
    if max(map(len, groups)) <= SMALL_GROUP:
        return False
    degrees = Counter(qubit for pair in couplings for qubit in pair)
    return all(degrees[qubit] <= 2 for group in groups for qubit in group)


def _reused(steps: Iterable[Step]) -> set[int]:
    """The qubits that go on after they are measured."""
    measured: set[int] = set()
    reused: set[int] = set()
    for step in steps:
        if measured:
            reused.update(measured.intersection(step.qubits))
        if step.name == "measure":
            measured.add(step.qubits[0])
    return reused


def is_classical(steps: Iterable[Step]) -> bool:
    """Whether there is control flow or computation on clbits, which may join any two qubits."""
    return any(step.branches or step.name == "store" for step in steps)


def leaves(steps: Iterable[Step], device: Device) -> Iterator[Step]:
    """The steps, with those of its bodies in the place of control flow."""
    for step in steps:
        if step.branches:
            for body in step.instruction.operation.blocks:
                yield from leaves(steps_of(body, device, step.qubits), device)
        elif step.name not in ("break_loop", "continue_loop"):
            yield step


def components(qubits: set[int], edges: Iterable[Pair]) -> list[set[int]]:
    """The sets of ``qubits`` that ``edges`` join, in the order of their lowest qubits."""
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(max(qubits, default=-1) + 1))
    graph.add_edges_from_no_data(list(edges))
    return sorted((nodes for nodes in rx.connected_components(graph) if nodes <= qubits), key=min)


def along_a_line(qubits: set[int], edges: Sequence[Pair]) -> tuple[int, ...]:
    """An order of low bandwidth, which follows the qubits' path if they form one.

    It is Cuthill and McKee's. SciPy's breaks ties by an unstable sort, which varies by processor.
    """
    neighbours: dict[int, set[int]] = {qubit: set() for qubit in qubits}
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    rank = {qubit: (len(others), qubit) for qubit, others in neighbours.items()}
    order: list[int] = []
    for place in range(len(qubits)):
        if place == len(order):
            order.append(min(qubits.difference(order), key=rank.__getitem__))
        order += sorted(neighbours[order[place]].difference(order), key=rank.__getitem__)
    return tuple(order)
