"""Find the layers of a circuit, whatever order its gates were written in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qiskit.circuit.library import UnitaryGate
from qiskit.dagcircuit import DAGOpNode

from effgates.transpiler.parity.layers import Layer, LayerBuilder
from effgates.transpiler.parity.networks import dense_core
from effgates.transpiler.parity.rotations import Operation

_CLASSICAL = -1
"""One more wire, which keeps measurements, stores and control flow in their order."""
_QUANTUM_ONLY = frozenset({"barrier", "reset", "delay", "unitary"})


@dataclass(frozen=True)
class DenseLayer:
    """A layer, and the places in it of the qubits that go on the line."""

    layer: Layer
    core: list[int]


Part = Operation | DenseLayer


def find_layers(operations: list[Operation], line: Sequence[int]) -> list[Part]:
    """The circuit in time order, with layers in place of their operations; empty if it has none.

    ``line[q]`` is where qubit ``q`` lies along the line, as far as that is known.
    """
    eligible = _eligible(operations)
    if not eligible:
        return []
    parts = list(_Sweep(operations, eligible, line))
    if len(_covered(parts)) < len(eligible):
        # Work that ends at different times on different qubits frays the start of the layer that
        # follows it, as in phase estimation. That layer is found whole from its other end.
        mirror = list(_Sweep([_mirrored(step) for step in operations[::-1]], eligible, line))
        if _largest(mirror) > _largest(parts):
            parts = max(parts, list(_Sweep(operations, _covered(mirror), line)), key=_largest)
    return parts if _largest(parts) else []


def _is_single(operation: Operation) -> bool:
    node = operation.nodes[0]
    return len(operation.qubits) == 1 and (node.is_standard_gate() or node.name == "unitary")


def _eligible(operations: list[Operation]) -> set[int]:
    """The identities of the rotations' nodes that could be part of a dense layer."""
    # A stretch of a qubit holds only rotations and single-qubit gates. Each lists its partners.
    stretches: dict[int, set[int]] = defaultdict(set)
    rotations = []
    for operation in operations:
        if operation.rotation is not None:
            first, second = operation.qubits
            stretches[first].add(second)
            stretches[second].add(first)
            rotations.append((operation, stretches[first], stretches[second]))
        elif not _is_single(operation):
            for qubit in operation.qubits:
                stretches.pop(qubit, None)
    rotations = [found for found in rotations if min(len(found[1]), len(found[2])) > 1]
    # Lattices have neither triangles nor many partners.
    if not any(min(len(a), len(b)) > 4 or not a.isdisjoint(b) for _, a, b in rotations):
        return set()
    return {id(operation.nodes[-1]) for operation, _, _ in rotations}


def _mirrored(operation: Operation) -> Operation:
    """As in the inverse circuit, as far as that decides what commutes."""
    matrix = operation.nodes[0].matrix if _is_single(operation) else None
    if matrix is None:
        return operation
    inverse = DAGOpNode(UnitaryGate(matrix.conj().T, check_input=False))
    return Operation((inverse,), operation.qubits)


def _covered(parts: list[Part]) -> set[int]:
    layers = (part.layer for part in parts if isinstance(part, DenseLayer))
    return {id(step.nodes[-1]) for layer in layers for step in layer.operations if step.rotation}


def _largest(parts: list[Part]) -> int:
    """A score that prefers one whole layer to its pieces."""
    return sum(len(part.layer.couplings) ** 2 for part in parts if isinstance(part, DenseLayer))


class _Sweep:
    """Alternately passes all that it can of the other operations, and grows layers from there."""

    def __init__(
        self, operations: list[Operation], eligible: set[int], line: Sequence[int]
    ) -> None:
        self._eligible, self._line = eligible, list(line)
        # What is left on each wire, the next operation last.
        self._left: dict[int, list[Operation]] = defaultdict(list)
        for operation in reversed(operations):
            for wire in _wires(operation):
                self._left[wire].append(operation)

    def __iter__(self) -> Iterator[Part]:
        moved = list(self._left)
        while moved:
            front = set()
            while moved:
                if not (left := self._left[moved.pop()]):
                    continue
                operation, wires = left[-1], _wires(left[-1])
                if any(self._left[wire][-1] is not operation for wire in wires):
                    continue
                if self._is_eligible(operation):
                    front.add(wires[0])
                    continue
                for wire in wires:
                    self._left[wire].pop()
                moved += wires
                yield operation
            builder = self._grow(sorted(front))
            moved = list(builder.wires)
            for layer in builder.layers():
                if core := dense_core([wire.x_angle for wire in layer.wires], layer.couplings):
                    self._lay_on_line([layer.qubits[place] for place in core])
                    yield DenseLayer(layer, core)
                else:
                    yield from layer.operations

    def _is_eligible(self, operation: Operation) -> bool:
        return id(operation.nodes[-1]) in self._eligible

    def _grow(self, pending: list[int]) -> LayerBuilder:
        builder = LayerBuilder(self._line)
        while pending:
            rotation = self._next(pending.pop(), builder)[0]
            if rotation is None or not self._is_eligible(rotation):
                continue
            sides = [self._next(qubit, builder) for qubit in rotation.qubits]
            if sides[0][0] is sides[1][0] and builder.add(rotation, [side[1] for side in sides]):
                for qubit, (_, singles) in zip(rotation.qubits, sides, strict=True):
                    del self._left[qubit][-1 - len(singles) :]
                pending += rotation.qubits
        return builder

    def _next(self, qubit: int, builder: LayerBuilder) -> tuple[Operation | None, list[Operation]]:
        """A qubit's next operation, after the single-qubit gates that would join the layer."""
        singles: list[Operation] = []
        for operation in reversed(self._left[qubit]):
            if qubit not in builder.wires or not _is_single(operation):
                return operation, singles
            singles.append(operation)
        return None, singles

    def _lay_on_line(self, qubits: list[int]) -> None:
        """Later layers should find the qubits where this one leaves them."""
        for qubit, place in zip(qubits, sorted(self._line[q] for q in qubits), strict=True):
            self._line[qubit] = place


def _wires(operation: Operation) -> tuple[int, ...]:
    node = operation.nodes[0]
    quantum = node.is_standard_gate() or node.name in _QUANTUM_ONLY or node.matrix is not None
    return operation.qubits if quantum and operation.qubits else (*operation.qubits, _CLASSICAL)
