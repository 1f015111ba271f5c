"""A circuit's operations, with its two-qubit Pauli rotations recognized in any spelling."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates._utils.expressions import Angle
from effgates.progress import tracked
from effgates.transpiler.blocks import Matrix
from effgates.transpiler.unrolling import Z_ROTATIONS

ROUNDING = 1e-14
"""A matrix whose other entries are below this is diagonal."""


_PAULI_PAIRS = frozenset({"rxx", "ryy", "rzz", "rzx"})
_CONTROLLED_ROTATIONS = frozenset({"crx", "cry", "crz"})
_CONTROLLED_PHASES = {"cp": None, "cu1": None, "cz": math.pi, "cs": math.pi / 2}
_CONTROLLED_PHASES["csdg"] = -math.pi / 2
_IDENTITY = np.eye(4)


class Rotation(NamedTuple):
    """exp(i phase) exp(-i/2 (angle PQ + local[0] P + local[1] Q)), for the Paulis ``axes``."""

    axes: str
    angle: Angle
    local: tuple[Angle, Angle] = (0.0, 0.0)
    phase: Angle = 0.0


class Operation(NamedTuple):
    """One or more nodes of a circuit, on its qubits as they were numbered before any swap."""

    nodes: tuple[DAGOpNode, ...]
    qubits: tuple[int, ...]
    rotation: Rotation | None = None


def read_operations(
    dag: DAGCircuit, nodes: Sequence[DAGOpNode]
) -> tuple[list[Operation], list[int]]:
    """The operations other than swaps, and the qubit whose state each wire holds at the end."""
    held = {bit: index for index, bit in enumerate(dag.qubits)}
    operations: list[Operation | None] = []
    on_qubit: list[list[int]] = [[] for _ in held]
    for node in tracked(nodes, "Looking for dense layers"):
        bits = node.qargs
        standard = node.name if len(bits) == 2 and node.is_standard_gate() else None
        if standard == "swap":
            held[bits[0]], held[bits[1]] = held[bits[1]], held[bits[0]]
            continue
        qubits = tuple([held[bit] for bit in bits])
        operation = Operation((node,), qubits)
        if standard == "cx":
            operation = _close_cx_pair(operation, operations, on_qubit)
        elif len(bits) == 2:
            operation = Operation((node,), qubits, _rotation(node, standard))
        for qubit in qubits:
            on_qubit[qubit].append(len(operations))
        operations.append(operation)
    return [operation for operation in operations if operation], list(held.values())


def z_angle(node: DAGOpNode) -> tuple[Angle, Angle] | None:
    """(angle, phase) if a single-qubit gate is exp(i phase) rz(angle)."""
    if node.name in Z_ROTATIONS and node.is_standard_gate():
        (angle,) = node.params
        return angle, 0.0 if node.name == "rz" else angle / 2
    matrix = node.matrix
    return None if matrix is None else diagonal_angle(matrix)


def diagonal_angle(matrix: Matrix) -> tuple[float, float] | None:
    """The same for a 2x2 unitary."""
    if abs(matrix[0, 1]) > ROUNDING or abs(abs(matrix[0, 0] * matrix[1, 1]) - 1) > 100 * ROUNDING:
        return None
    angle = cmath.phase(matrix[1, 1] / matrix[0, 0])
    return angle, cmath.phase(matrix[0, 0]) + angle / 2


def _rotation(node: DAGOpNode, name: str | None) -> Rotation | None:
    if name in _PAULI_PAIRS:
        return _folded(Rotation(name[1:], node.params[0]))
    if name in _CONTROLLED_ROTATIONS:
        half = node.params[0] / 2
        return _folded(Rotation("z" + name[2], -half, (0.0, half)))
    if name in _CONTROLLED_PHASES:
        half = (_CONTROLLED_PHASES[name] or node.params[0]) / 2
        return _folded(Rotation("zz", -half, (half, half), half / 2))
    matrix = node.matrix if name is None else None
    if matrix is None or abs(matrix[0, 1]) > ROUNDING:
        return None
    if not np.abs(np.abs(matrix) - _IDENTITY).max() < ROUNDING:
        return None
    p00, p01, p10, p11 = np.angle(matrix.diagonal()).tolist()
    local = (p01 + p11 - p00 - p10) / 2, (p10 + p11 - p00 - p01) / 2
    return _folded(Rotation("zz", (p01 + p10 - p00 - p11) / 2, local, (p00 + p01 + p10 + p11) / 4))


def _folded(rotation: Rotation) -> Rotation:
    """The same gate with a numeric angle in [-pi/2, pi/2]: rzz(pi) is i rz(pi) rz(pi)."""
    axes, angle, (first, second), phase = rotation
    if not isinstance(angle, float) or not math.pi / 2 < abs(angle) < math.inf:
        return rotation
    whole = math.pi * round(angle / math.pi)
    return Rotation(axes, angle - whole, (first + whole, second + whole), phase + whole / 2)


def _close_cx_pair(
    cx: Operation, operations: list[Operation | None], on_qubit: list[list[int]]
) -> Operation:
    """If ``cx`` ends the pattern cx, rz, cx, take the others back and return their rzz."""
    control, target = (on_qubit[qubit] for qubit in cx.qubits)
    opening = operations[control[-1]] if control else None
    if opening is None or opening.qubits != cx.qubits or opening.rotation:
        return cx
    if opening.nodes[0].name != "cx" or not opening.nodes[0].is_standard_gate():
        return cx
    angle: Angle = 0.0
    phase: Angle = 0.0
    between: list[DAGOpNode] = []
    while target[-1 - len(between)] != control[-1]:
        inner = operations[target[-1 - len(between)]]
        assert inner is not None
        found = z_angle(inner.nodes[0]) if len(inner.qubits) == 1 else None
        if found is None:
            return cx
        angle, phase = angle + found[0], phase + found[1]
        between.append(inner.nodes[0])
    control.pop()
    for _ in range(len(between) + 1):
        operations[target.pop()] = None
    nodes = (*opening.nodes, *reversed(between), *cx.nodes)
    return Operation(nodes, cx.qubits, _folded(Rotation("zz", angle, phase=phase)))
