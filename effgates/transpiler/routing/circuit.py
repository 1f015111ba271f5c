"""A circuit as the router sees it: blocks, the operations that nothing crosses, and their order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Clbit
from qiskit.dagcircuit import DAGOpNode

from effgates.device import Pair
from effgates.progress import tracked
from effgates.synthesis.single_qubit import MERGE
from effgates.transpiler.blocks import BLOCK, BlockCircuit, Placed
from effgates.transpiler.routing.graph import commuting_axes, commuting_groups
from effgates.transpiler.routing.prices import QUARTER
from effgates.weyl import weyl_coordinates

JUMPS = frozenset({"break_loop", "continue_loop"})
LOOPS = frozenset({"for_loop", "while_loop"})


class RoutingCircuit:
    """Operations on one or two qubits, gathered into the nodes of the router's graph.

    A node is a block, an operation that nothing commutes with, or a meeting: two qubits that must
    be neighbours before control flow that joins them, at no cost.

    Attributes:
        contents: The operations of each node.
        pairs: (nodes, 2): its qubits if they must be neighbours, and otherwise -1.
        blocks: The nodes that are blocks.
        unitaries: Their matrices, with an arbitrary value for each unbound angle.
        points: (nodes, 3): Weyl coordinates. An opaque gate counts as a CX.
        symbolic: Whether a node has unbound parameters, or is opaque.
        legs: (3, L): the node, wire and group of each leg.
        runs: For each qubit, the group and the gates of each single-qubit run between nodes.
        closing: What follows the last node of its wires, such as final measurements. It stays last.
        inner_pairs: How many gates in bodies of control flow act on each pair.
        readouts: How often each qubit is measured.
    """

    def __init__(self, operations: Sequence[Placed], width: int, clbits: Sequence[Clbit]) -> None:
        self.operations, self.width = operations, width
        self.inner_pairs: Counter[Pair] = Counter()
        self.readouts = np.zeros(width, int)
        self._bits = {bit: width + index for index, bit in enumerate(clbits)}
        self._all_wires = width + len(clbits) + 1
        self._circuit = BlockCircuit(self._all_wires)
        self._rng = np.random.default_rng(0)
        self.closing: list[Placed] = []
        self._index(*self._collect(self._without_closing(operations)))

    @cached_property
    def interactions(self) -> set[Pair]:
        """The pairs, lower qubit first, on which gates act, also inside control flow."""
        pairs = np.sort(self.pairs[self.pairs[:, 0] >= 0], axis=1)
        return {*map(tuple, pairs.tolist()), *self.inner_pairs}

    @cached_property
    def graph(self) -> rx.PyGraph:
        """The qubits, joined by their interactions."""
        graph: rx.PyGraph = rx.PyGraph()
        graph.add_nodes_from(range(self.width))
        graph.add_edges_from_no_data(sorted(self.interactions))
        return graph

    def _wires(self, node: DAGOpNode, qubits: Sequence[int]) -> Sequence[int]:
        if node.is_standard_gate():
            return qubits or [self._all_wires - 1]
        if node.name in ("measure", "reset", "barrier") and qubits:
            return [*qubits, *map(self._bits.__getitem__, node.cargs)]
        if is_flow(node) and jumps(node.op):
            return range(self._all_wires)
        if node.is_control_flow() or not qubits:
            # Conditions and variables name bits that are not among the arguments.
            return [*qubits, *range(self.width, self._all_wires)]
        return [*qubits, *map(self._bits.__getitem__, node.cargs)]

    def _without_closing(self, operations: Sequence[Placed]) -> list[Placed]:
        busy: set[int] = set()
        body = []
        for operation in reversed(operations):
            node, qubits = operation
            wires = self._wires(node, qubits)
            if node.name == "measure":
                self.readouts[qubits[0]] += 1
            alone = (len(qubits) == 1 or node.is_directive()) and not is_flow(node)
            if alone and busy.isdisjoint(wires):
                self.closing.append(operation)
            else:
                busy.update(wires)
                body.append(operation)
        self.closing.reverse()
        return body[::-1]

    def _collect(self, operations: Sequence[Placed]) -> tuple[list, list, list, set]:
        """Join gates into blocks, and note which operations went where."""
        circuit, last = self._circuit, [-1] * self.width
        since: list[list[Placed]] = [[] for _ in range(self.width)]
        blocks: list[list[Placed]] = []
        singles: list[Placed | None] = [None]
        kept: list[tuple[list[Placed], Sequence[int]]] = []
        unbound: set[int] = set()
        for operation in tracked(operations, "Collecting blocks"):
            node, qubits = operation
            matrix = node.matrix if 0 < len(qubits) < 3 else None
            if matrix is None and qubits and node.is_standard_gate():
                angles = self._rng.uniform(0.3, 1.2, len(node.params))
                matrix = node.op.base_class(*angles).to_matrix()
                unbound.add(id(operation))
            if matrix is None:
                for pair in self._meetings(node, qubits):
                    circuit.keep(node, pair)
                    kept.append(([], pair))
                circuit.keep(node, self._wires(node, qubits))
                coupled = len(qubits) == 2 and not (node.is_directive() or is_flow(node))
                kept.append(([operation], qubits if coupled else (-1, -1)))
            elif len(qubits) == 1:
                circuit.add_one_qubit(qubits[0], matrix)
                since[qubits[0]].append(operation)
                singles.append(operation)
            else:
                first, second = qubits
                circuit.add_two_qubit(first, second, matrix)
                if len(circuit.pairs) > len(blocks):
                    last[first] = last[second] = len(blocks)
                    blocks.append([operation])
                else:
                    blocks[last[first]] += *since[first], *since[second], operation
                since[first], since[second] = [], []
        return blocks, singles, kept, unbound

    def _meetings(self, node: DAGOpNode, qubits: Sequence[int]) -> list[Pair]:
        """Pairs that tie together the qubits of a body, the one that it needs first coming last."""
        if not node.is_control_flow():
            return []
        part, meetings = {qubit: qubit for qubit in qubits}, []
        for first, second in pairs_inside(node.op, qubits):
            self.inner_pairs[min(first, second), max(first, second)] += 1
            if (old := part[first]) != (new := part[second]):
                part = {qubit: new if own == old else own for qubit, own in part.items()}
                meetings.append((first, second))
        return meetings[::-1]

    def _index(self, blocks: list, singles: list, kept: list, unbound: set) -> None:
        """Number the nodes in time order, and sort their legs and the runs into groups."""
        circuit, timeline = self._circuit, self._circuit.timeline()
        self.unitaries = circuit.unitaries()
        points = weyl_coordinates(self.unitaries) if blocks else np.zeros((0, 3))
        block_axes, others = commuting_axes(self.unitaries).tolist(), iter(kept)
        self.contents: list[list[Placed]] = []
        self.blocks: list[int] = []
        pairs: list[Sequence[int]] = []
        legs: list[int] = []
        runs: list[list[Placed]] = []
        products: list[NDArray] = []
        for position, (wire, index, frame) in enumerate(np.transpose(timeline).tolist()):
            node = len(pairs)
            if frame == MERGE and legs[-3:-1] == [-1, wire]:
                runs[-1].append(singles[index])
                products[-1] = circuit.singles[index].dot(products[-1])
            elif frame == MERGE:
                legs += -1, wire, 0
                runs.append([singles[index]])
                products.append(circuit.singles[index])
            elif frame == BLOCK:
                pair, axes = circuit.pairs[index], block_axes[index]
                legs += node, pair[0], axes[0], node, pair[1], axes[1]
                self.blocks.append(node)
                self.contents.append(blocks[index])
                pairs.append(pair)
            else:
                legs += node, wire, 0
                if position in circuit.kept:
                    contents, where = next(others)
                    self.contents.append(contents)
                    pairs.append(where)
        self.pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self.symbolic = (self.pairs[:, 0] >= 0) & np.array(list(map(bool, self.contents)), bool)
        self.points = self.symbolic[:, None] * (QUARTER, 0.0, 0.0)
        self.points[self.blocks] = points
        self.symbolic[self.blocks] = [not unbound.isdisjoint(map(id, block)) for block in blocks]

        owners, wires, axes = np.array(legs, np.int64).reshape(-1, 3).T.copy()
        loose = owners < 0
        axes[loose] = commuting_axes(np.array(products, complex).reshape(-1, 2, 2))[:, 0]
        groups = commuting_groups(wires, axes, self._all_wires)
        self.legs = np.stack([owners, wires, groups])[:, ~loose & (owners < len(pairs))]
        self.runs: list[list[tuple[int, list[Placed]]]] = [[] for _ in range(self.width)]
        for wire, group, run in zip(
            wires[loose].tolist(), groups[loose].tolist(), runs, strict=True
        ):
            self.runs[wire].append((group, run))


def is_flow(node: DAGOpNode | CircuitInstruction) -> bool:
    """Whether it is control flow. Qiskit does not count ``break`` and ``continue`` as that."""
    return node.is_control_flow() or node.name in JUMPS


def jumps(operation: Any) -> bool:
    """Whether control flow can leave the loop around it."""
    if operation.name in JUMPS or operation.name in LOOPS:
        return operation.name in JUMPS
    steps = (step for body in operation.blocks for step in body.data)
    return any(is_flow(step) and jumps(step.operation) for step in steps)


def pairs_inside(operation: Any, qubits: Sequence[int]) -> Iterator[Sequence[int]]:
    """The qubits of each two-qubit gate in the bodies of control flow on ``qubits``."""
    for body in getattr(operation, "blocks", ()):
        outer = dict(zip(body.qubits, qubits, strict=True))
        for step in body.data:
            where = [outer[bit] for bit in step.qubits]
            if is_flow(step):
                yield from pairs_inside(step.operation, where)
            elif len(where) == 2 and not step.is_directive():
                yield where
