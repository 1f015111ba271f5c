"""Write solved blocks to a DAG, with single-qubit gates merged across them."""

import math
from collections.abc import Callable
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates._utils.global_phase import total_phase
from effgates._utils.jit import kernel
from effgates.gates import GateFamily
from effgates.gates.native import warn_if_namesake
from effgates.progress import tracked
from effgates.synthesis.emission.circuits import gate_table
from effgates.synthesis.emission.pulses import play, plays_pulses
from effgates.synthesis.emission.writer import gate_writer
from effgates.synthesis.single_qubit import MERGE, single_qubit_gates
from effgates.transpiler.blocks import BLOCK, BlockCircuit, Matrix
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.solving import Solutions

_Integers = NDArray[np.int64]


class _Entries(NamedTuple):
    """The input of ``single_qubit_gates``: each matrix, its qubit, and the frame after it."""

    matrices: Matrix
    qubits: _Integers
    frames: _Integers


class _Nodes(NamedTuple):
    """Operations other than single-qubit gates. Appending copies a node, so uses can share one."""

    ends: _Integers
    """The last of the entries that each one follows."""
    nodes: NDArray[np.object_]
    qargs: NDArray[np.object_]


def write(
    output: DAGCircuit,
    circuit: BlockCircuit,
    solved: Solutions | None,
    couplings: Couplings,
    one_pulse: NDArray[np.bool_],
) -> None:
    """Append ``circuit`` to ``output``. ``solved`` is None when it has no blocks."""
    qubits, indices, frames = circuit.timeline()
    # A block takes an entry on both qubits for each of its single-qubit layers.
    sizes, is_block = np.ones(len(frames), int), frames == BLOCK
    if solved is not None:
        sizes[is_block], indices[is_block] = 2 * (solved.lengths + 1), 0
    ends = np.cumsum(sizes) - 1
    matrices = np.empty((sizes.sum(), 2, 2), complex)
    matrices[ends] = np.array(circuit.singles, complex)[indices]
    entries = _Entries(matrices, np.repeat(qubits, sizes), np.repeat(frames, sizes))

    bits = _objects(output.qubits)
    others = _Nodes(
        ends[list(circuit.kept)],
        _objects([DAGOpNode(node.op, (), node.cargs) for node, _ in circuit.kept.values()]),
        _objects([tuple(bits[qubit] for qubit in on) for _, on in circuit.kept.values()]),
    )
    phases = list(circuit.phases)
    if solved is not None:
        natives = _fill_blocks(entries, circuit, solved, couplings, bits)
        others = _Nodes._make(map(np.concatenate, zip(others, natives, strict=True)))
        phases.append(math.fsum(solved.phases.tolist()))
    # An operation on no qubits has its entry on qubit 0, which must then exist.
    one_pulse = np.append(one_pulse, False)
    operations, stops, phase = single_qubit_gates(
        *entries, np.concatenate(circuit.frames), one_pulse
    )
    _append(output, operations, stops, entries, others, len(circuit.kept))
    output.global_phase = total_phase(output.global_phase, [phase, *phases])


def _fill_blocks(
    entries: _Entries,
    circuit: BlockCircuit,
    solved: Solutions,
    couplings: Couplings,
    bits: NDArray[np.object_],
) -> _Nodes:
    """Fill the blocks' entries, and return their native gates."""
    places = np.flatnonzero(entries.frames == BLOCK).reshape(-1, 2)
    counts = solved.lengths + 1
    blocks = np.repeat(np.arange(len(counts)), counts)
    rows = (solved.first_rows - np.cumsum(counts) + counts)[blocks] + np.arange(len(blocks))
    _copy_layers(solved.layers, rows, entries.matrices, places[:, 0].copy())
    entries.qubits[places] = solved.pairs[blocks]
    entries.frames[places] = MERGE

    # From here on, only the layers that a gate follows. A kind is one gate of one gate set.
    played = np.flatnonzero(solved.gates[rows] >= 0)
    places, blocks, rows = places[played], blocks[played], rows[played]
    most = int(solved.gates.max()) + 2
    kinds, kind_of = np.unique(solved.sets[blocks] * most + solved.gates[rows], return_inverse=True)
    sets, indices = (column.tolist() for column in divmod(kinds, most))
    gates = [couplings.gate_sets[n].gates[index] for n, index in zip(sets, indices, strict=True)]
    solvers = couplings.solver_of[sets].tolist()
    tables = {number: gate_table(couplings.solver(number)).frames for number in set(solvers)}
    starts = {number: circuit.add_frames(tables[number])[1] for number in sorted(tables)}
    first_frames = np.array([starts[number] for number in solvers], int) + 2 * np.array(
        indices, int
    )
    entries.frames[places] = first_frames[kind_of][:, None] + (0, 1)

    nodes = np.empty(len(gates), object)
    shared = {}
    for kind, gate in enumerate(gates):
        if not isinstance(gate, GateFamily):
            warn_if_namesake(gate)
            if id(gate.instruction) not in shared:
                shared[id(gate.instruction)] = DAGOpNode(gate.instruction)
            nodes[kind] = shared[id(gate.instruction)]
    nodes = nodes[kind_of]
    is_family = np.array([isinstance(gate, GateFamily) for gate in gates], bool)
    for slot in np.flatnonzero(is_family[kind_of]).tolist():
        family, angle = gates[kind := kind_of[slot]], float(solved.angles[rows[slot]])
        assert isinstance(family, GateFamily)
        if not plays_pulses(family):
            nodes[slot] = DAGOpNode(family.instruction(angle))
            continue
        # The pulse is the rotation between single-qubit gates, which its neighbours undo.
        pulse, before = play(family, angle), places[slot]
        entries.matrices[before] = pulse.opening @ entries.matrices[before]
        entries.matrices[before + 2] = entries.matrices[before + 2] @ pulse.closing
        of_rotation = tables[solvers[kind]][1 + 2 * indices[kind] :][:2]
        entries.frames[before] = circuit.add_frames(pulse.frames(of_rotation))
        nodes[slot] = DAGOpNode(pulse.instruction)
    qargs = _objects(list(zip(*bits[solved.pairs.T].tolist(), strict=True)))
    return _Nodes(places[:, 1], nodes, qargs[blocks])


def _append(
    output: DAGCircuit,
    operations: np.ndarray,
    stops: _Integers,
    entries: _Entries,
    others: _Nodes,
    kept: int,
) -> None:
    """Append layer by layer, with one call for all the single-qubit gates before a layer.

    The first ``kept`` of ``others`` may touch classical data, and so stay in order.
    """
    in_time = np.argsort(others.ends, kind="stable")
    ends, layers = others.ends[in_time], np.empty(len(in_time), np.int64)
    _find_layers(entries.qubits, entries.frames, ends, in_time < kept, layers)
    order = np.argsort(layers, kind="stable")
    # Span k holds the single-qubit gates before operation k, and one more ends the circuit.
    bounds = np.concatenate([[0], stops[ends], [stops.max(initial=0)]])
    spans = np.column_stack([bounds[:-1], bounds[1:]])[np.append(order, len(order))]
    append_gates, append_node = gate_writer(output, operations, spans), _node_appender(output)
    order = in_time[order]
    nodes = tracked(others.nodes[order].tolist(), "Writing gates")
    pending = zip(nodes, others.qargs[order].tolist(), strict=True)
    for first, last in pairwise([0, *np.cumsum(np.bincount(layers)).tolist()]):
        append_gates(first, last)
        for node, qargs in islice(pending, last - first):
            node.qargs = qargs
            append_node(node, check=False)
    next(pending, None)  # This ends the progress report.
    append_gates(len(order), len(order) + 1)


def _node_appender(dag: DAGCircuit) -> Callable[..., object]:
    """Qiskit's private method, which is five times as quick, or else its public one."""

    def public(node: DAGOpNode, check: bool) -> None:
        dag.apply_operation_back(node.op, node.qargs, node.cargs, check=check)

    return getattr(dag, "_apply_op_node_back", public)


def _objects(items: list) -> NDArray[np.object_]:
    return np.fromiter(items, object, len(items))


@kernel
def _copy_layers(layers: Matrix, rows: _Integers, matrices: Matrix, places: _Integers) -> None:
    for index in range(len(rows)):
        for entry in range(8):
            qubit, i, j = entry >> 2, entry >> 1 & 1, entry & 1
            matrices[places[index] + qubit, i, j] = layers[rows[index], qubit, i, j]


@kernel
def _find_layers(
    qubits: _Integers, frames: _Integers, ends: _Integers, ordered: NDArray, layers: _Integers
) -> None:
    """The first layer for each operation, whose qubits are those of the runs that it ends."""
    width = 0
    for qubit in qubits:
        width = max(width, qubit + 1)
    free = np.zeros(width, np.int64)
    start = last_ordered = 0
    for index in range(len(ends)):
        layer = last_ordered if ordered[index] else 0
        for entry in range(start, ends[index] + 1):
            if frames[entry] != MERGE:
                layer = max(layer, free[qubits[entry]])
        for entry in range(start, ends[index] + 1):
            if frames[entry] != MERGE:
                free[qubits[entry]] = layer + 1
        if ordered[index]:
            last_ordered = layer
        layers[index], start = layer, ends[index] + 1
