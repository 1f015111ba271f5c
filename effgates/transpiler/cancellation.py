"""Cancel a gate and its inverse across the gates that commute with them.

Qiskit's pass for this tests commutation numerically, so a small rotation commutes with anything.
Here gates commute only if, on each qubit that they share, both are diagonal in one Pauli's basis.
"""

from collections import defaultdict
from collections.abc import Sequence

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from effgates.transpiler.blocks import Placed, placed

_GATES_BY_BASES = {
    "z": ("z", "s", "sdg", "t", "tdg", "rz", "p", "u1"),
    "y": ("y", "ry"),
    "x": ("x", "sx", "sxdg", "rx"),
    "h": ("h",),
    "zz": ("cz", "cs", "csdg", "cp", "cu1", "crz", "rzz"),
    "zy": ("cy", "cry"),
    "zx": ("cx", "csx", "crx", "rzx"),
    "yy": ("ryy",),
    "xx": ("rxx",),
}
_BASES = {name: bases for bases, names in _GATES_BY_BASES.items() for name in names}
_CONTROLLED_PAULIS = frozenset({"cx", "cy", "cz"})
_INVERSES = {name: name for name in (*_CONTROLLED_PAULIS, "h", "x", "y", "z")}
_INVERSES |= {name: f"{name}dg" for name in ("s", "t", "sx")}
_INVERSES |= {inverse: name for name, inverse in _INVERSES.items()}


class ExactCancellation(TransformationPass):
    """Remove pairs of cx, cy or cz, and of fixed single-qubit gates, that undo each other."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        operations = list(placed(dag, dag.topological_op_nodes()))
        for position in _cancelled(operations):
            dag.remove_op_node(operations[position][0])
        return dag


def without_inverses(operations: Sequence[Placed]) -> Sequence[Placed]:
    """The operations that ``ExactCancellation`` leaves."""
    gone = _cancelled(operations)
    return [item for k, item in enumerate(operations) if k not in gone] if gone else operations


def _cancelled(operations: Sequence[Placed]) -> set[int]:
    names = [node.name if node.is_standard_gate() else "" for node, _ in operations]
    gone: set[int] = set()
    if _CONTROLLED_PAULIS.isdisjoint(names):
        return gone
    # A run is a stretch of one qubit in one basis: [basis, first position, gates that remain].
    # When a run empties, the one before it is open again, so that nested pairs all cancel.
    runs: dict[int, list[list]] = defaultdict(lambda: [["", -1, 1]])
    waiting: dict[tuple, int] = {}
    for position, (name, (_, qubits)) in enumerate(zip(names, operations, strict=True)):
        bases, where = _BASES.get(name), []
        for side, qubit in enumerate(qubits):
            stack = runs[qubit]
            if bases and stack[-1][0] == bases[side]:
                stack[-1][2] += 1
            else:
                stack.append([bases[side] if bases else "", position, 1])
            where.append((qubit, stack[-1][1]))
        if name not in _INVERSES:
            continue
        if name == "cz":
            where.sort()
        partner = waiting.pop((_INVERSES[name], *where), None)
        if partner is None:
            waiting[name, *where] = position
            continue
        gone |= {partner, position}
        for stack in map(runs.__getitem__, qubits):
            stack[-1][2] -= 2
            if not stack[-1][2]:
                stack.pop()
    return gone
