"""Take out of a circuit what needs no pair: swaps, and blocks that are local up to a swap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Clbit
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.dagcircuit import DAGOpNode

from effgates.transpiler.blocks import Placed
from effgates.transpiler.cancellation import without_inverses
from effgates.transpiler.routing.circuit import RoutingCircuit
from effgates.transpiler.routing.prices import QUARTER
from effgates.weyl import cartan_decomposition

SWAP = DAGOpNode(SwapGate())

_LOCAL = 1e-14
"""Weyl coordinates below this are rounding errors."""
_MOST_ROUNDS = 4
"""A block that goes lets its neighbours join, and they may go in turn."""


class Simplified(NamedTuple):
    """With ``phase``, and with qubit i taken from wire ``ends[i]``, ``circuit`` is the source."""

    circuit: RoutingCircuit
    ends: list[int]
    relabelled: bool
    phase: float
    infidelity: float
    """The sum of the average gate infidelities of the blocks that were dropped."""


def simplified(
    operations: Sequence[Placed],
    width: int,
    clbits: Sequence[Clbit],
    *,
    relabel: bool,
    negligible: float = 0.0,
) -> Simplified:
    """Cancel inverses, join the blocks of a pair across what commutes, and drop local blocks.

    With ``relabel``, later operations change wires in place of a swap. A block whose infidelity
    to a local gate is below ``negligible`` counts as local.
    """
    ends, relabelled, phases, infidelity = list(range(width)), False, [], 0.0
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if relabel:
            count, (operations, wires) = len(operations), _relabelled(operations, width)
            relabelled |= len(operations) < count
            ends = [wires[end] for end in ends]
        operations = without_inverses(operations)
        circuit = RoutingCircuit(operations, width, clbits)
        points, fixed = circuit.points[circuit.blocks], ~circuit.symbolic[circuit.blocks]
        sines, cosines = np.sin(points / 2) ** 2, np.cos(points / 2) ** 2
        losses = np.maximum(0.8 * (1 - cosines.prod(axis=1) - sines.prod(axis=1)), 0)
        local = fixed & ((points[:, 0] < _LOCAL) | (losses < negligible))
        swaps = fixed & relabel & (abs(points[:, 2]) > QUARTER - _LOCAL)
        found = np.flatnonzero(local | swaps)
        if not rounds_left:
            break
        if not len(found):
            if not (joined := _joined(circuit)):
                break
            operations = _replaced(operations, joined)
            continue
        unitaries = circuit.unitaries[found]
        unitaries[swaps[found]] = SWAP.matrix @ unitaries[swaps[found]]
        factors = cartan_decomposition(unitaries)
        phases += factors.phase.tolist()
        infidelity += float(losses[local].sum())
        instead: dict[int, list[Placed]] = {}
        for block, gates in zip(found, factors.after @ factors.before, strict=True):
            contents = circuit.contents[circuit.blocks[block]]
            pair = contents[0][1]
            nodes = [DAGOpNode(UnitaryGate(gate, check_input=False)) for gate in gates]
            instead |= {id(operation): [] for operation in contents}
            instead[id(contents[0])] = [(nodes[0], pair[:1]), (nodes[1], pair[1:])]
            instead[id(contents[0])] += [(SWAP, pair)] * bool(swaps[block])
        operations = _replaced(operations, instead)
    return Simplified(circuit, ends, relabelled, math.fsum(phases), infidelity)


def _joined(circuit: RoutingCircuit) -> dict[int, list[Placed]]:
    """The changes that move each block up to an earlier one in the same two groups."""
    owners, _, groups = circuit.legs
    legs = np.searchsorted(owners, circuit.blocks)
    keys = np.sort([groups[legs], groups[legs + 1]], axis=0).T.tolist()
    ends: dict[tuple[int, ...], Placed] = {}
    instead: dict[int, list[Placed]] = {}
    for node, key in zip(circuit.blocks, keys, strict=True):
        contents = circuit.contents[node]
        if (end := ends.setdefault(tuple(key), contents[-1])) is not contents[-1]:
            instead |= {id(operation): [] for operation in contents}
            instead.setdefault(id(end), [end]).extend(contents)
    return instead


def _replaced(operations: Sequence[Placed], instead: dict[int, list[Placed]]) -> list[Placed]:
    """``instead`` has what takes an operation's place, by the operation's identity."""
    return [new for old in operations for new in instead.get(id(old), (old,))]


def _relabelled(operations: Sequence[Placed], width: int) -> tuple[list[Placed], list[int]]:
    wires, moved = list(range(width)), False
    result: list[Placed] = []
    for operation in operations:
        node, qubits = operation
        if len(qubits) == 2 and node.name == "swap" and node.is_standard_gate():
            wires[qubits[0]], wires[qubits[1]], moved = wires[qubits[1]], wires[qubits[0]], True
        else:
            result.append((node, tuple(map(wires.__getitem__, qubits))) if moved else operation)
    return result, wires
