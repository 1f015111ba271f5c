"""Splitting a circuit into sets of qubits that can be simulated on their own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import rustworkx as rx

from effgates.device import Device, Pair
from effgates.scheduling import Step, steps_of

MAX_SPECTATORS = 6
"""ZZ draws at most so many qubits without two-qubit gates into a part."""

_PASSIVE = frozenset({"barrier", "delay", "id", "store", "global_phase"})
_UNEXCITING = _PASSIVE | {"rz", "measure", "reset"}


@dataclass
class Part:
    """Qubits in an order that keeps coupled ones close, their ZZ, and their timed steps."""

    qubits: tuple[int, ...]
    zz: dict[Pair, float]
    timed: list[tuple[int, Step]] = field(default_factory=list)

    @property
    def dynamic(self) -> bool:
        """It has control flow, or goes on with a qubit after measuring it."""
        measured: set[int] = set()
        for _, step in self.timed:
            if step.branches or (measured and not measured.isdisjoint(step.qubits)):
                return True
            if step.name == "measure":
                measured.add(step.qubits[0])
        return False


def parts_of(
    steps: Sequence[Step],
    starts: Sequence[int],
    device: Device,
    zz: Mapping[Pair, float],
    *,
    split: bool,
) -> tuple[list[Part], int]:
    """The parts of a circuit, and the number of couplings whose ZZ is left out between them.

    Two-qubit gates join qubits. ZZ joins spectators to them, or to each other, as long as they are
    few. It joins two sets that both have two-qubit gates only when ``split`` is false.
    """
    uses = {(step.name, step.qubits) for step in leaves(steps, device)}
    used = {qubit for name, qubits in uses if name not in _PASSIVE for qubit in qubits}
    excited = {qubit for name, qubits in uses if name not in _UNEXCITING for qubit in qubits}
    links = {(on[0], on[1]) for name, on in uses if len(on) == 2 and name not in _PASSIVE}
    couplings = {pair: rate for pair, rate in zz.items() if excited.issuperset(pair)}
    if is_classical(steps):
        qubits = _along_a_line(used, [*links, *couplings])
        return [Part(qubits, couplings, list(zip(starts, steps, strict=True)))], 0

    groups = components(used, links)
    sets = []
    for cluster in components(used, [*links, *couplings]):
        inside = [group for group in groups if group <= cluster]
        lone = sum(len(group) == 1 for group in inside)
        together = not split or (len(inside) - lone <= 1 and lone <= MAX_SPECTATORS)
        sets += [cluster] if together else inside
    home = {qubit: index for index, qubits in enumerate(sets) for qubit in qubits}
    edges = defaultdict(list)
    for pair in sorted({*links, *couplings}):
        if home[pair[0]] == home[pair[1]]:
            edges[home[pair[0]]].append(pair)
    parts = [
        Part(
            _along_a_line(qubits, edges[index]),
            {pair: couplings[pair] for pair in edges[index] if pair in couplings},
        )
        for index, qubits in enumerate(sets)
    ]
    for timed in zip(starts, steps, strict=True):
        if timed[1].name not in _PASSIVE:
            parts[home[timed[1].qubits[0]]].timed.append(timed)
    return parts, len(couplings) - sum(len(part.zz) for part in parts)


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


def _along_a_line(qubits: set[int], edges: Sequence[Pair]) -> tuple[int, ...]:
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
