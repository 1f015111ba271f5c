"""Write solved blocks to a DAG, with single-qubit gates merged across them."""

import math
from collections.abc import Iterator

import numpy as np
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates._utils.global_phase import total_phase
from effgates.gates import GateFamily
from effgates.synthesis import GateSet
from effgates.synthesis.emission.circuits import gate_table
from effgates.synthesis.emission.pulses import play, plays_pulses
from effgates.synthesis.emission.writer import gate_writer
from effgates.synthesis.single_qubit.euler import MERGE, single_qubit_gates
from effgates.transpiler.blocks import BLOCK, BlockCircuit
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.solving import Solutions

_SLAB = 2048
"""Rows copied at a time. On large circuits, touching fresh memory costs more than the copying."""


def write(
    output: DAGCircuit,
    circuit: BlockCircuit,
    solved: Solutions | None,
    couplings: Couplings,
    one_pulse: np.ndarray,
) -> None:
    """Append ``circuit`` to ``output``. ``solved`` is None when it has no blocks."""
    if not circuit.num_qubits:
        for node in _kept_nodes(output, circuit):
            output.apply_operation_back(node.op, (), node.cargs)
        output.global_phase = total_phase(output.global_phase, circuit.phases)
        return
    qubits, indices, frames = circuit.timeline()
    gate_sets = couplings.gate_sets
    is_block = frames == BLOCK
    sizes = np.ones(len(frames), int)
    if solved is not None:
        sizes[is_block] = 2 * (solved.lengths + 1)
        indices[is_block] = 0
    # Each step becomes entries: one, or two for each row of a block.
    matrices = np.repeat(np.array(circuit.singles, complex)[indices], sizes, axis=0)
    qubits, frames = np.repeat(qubits, sizes), np.repeat(frames, sizes)
    kept = (np.cumsum(sizes) - 1)[list(circuit.kept)]
    natives = np.zeros(0, int)
    native_nodes: Iterator[DAGOpNode] = iter(())
    if solved is not None:
        entries = np.flatnonzero(frames == BLOCK).reshape(-1, 2)
        blocks = np.repeat(np.arange(len(solved.lengths)), solved.lengths + 1)
        rows = solved.first_rows[blocks] + np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
        gates, sets, pairs = solved.gates[rows], solved.sets[blocks], solved.pairs[blocks]
        first_frames = np.zeros(len(gate_sets), int)
        for number in np.unique(solved.sets).tolist():
            first_frames[number] = circuit.add_frames(gate_table(gate_sets[number]).frames[1:])[0]
        played = gates >= 0
        gate_frames = (first_frames[sets] + 2 * gates)[:, None] + (0, 1)
        qubits[entries] = pairs
        for first in range(0, len(rows), _SLAB):
            matrices[entries[first : first + _SLAB]] = solved.layers[rows[first : first + _SLAB]]
        frames[entries] = np.where(played[:, None], gate_frames, MERGE)
        for number in np.unique(solved.sets).tolist():
            for index, gate in enumerate(gate_sets[number].gates):
                if not plays_pulses(gate):
                    continue
                of_rotation = gate_table(gate_sets[number]).frames[1 + 2 * index :][:2]
                for row in np.flatnonzero((sets == number) & (gates == index)).tolist():
                    pulse = play(gate, float(solved.angles[rows[row]]))
                    matrices[entries[row]] = pulse.opening @ matrices[entries[row]]
                    matrices[entries[row + 1]] = matrices[entries[row + 1]] @ pulse.closing
                    frames[entries[row]] = circuit.add_frames(pulse.frames(of_rotation))
        natives = entries[played, 1]
        columns = (sets, gates, solved.angles[rows], pairs[:, 0], pairs[:, 1])
        native_nodes = _native_nodes(output, gate_sets, [column[played] for column in columns])

    operations, stops, phase = single_qubit_gates(
        matrices, qubits, frames, np.concatenate(circuit.frames), one_pulse
    )
    ends = np.concatenate([natives, kept])
    order = np.argsort(ends, kind="stable")
    sources = (_kept_nodes(output, circuit), native_nodes)
    append_gates, append_node = gate_writer(output, operations), output._apply_op_node_back
    start = 0
    for stop, native in zip(stops[ends[order]].data, (order < len(natives)).data, strict=True):
        append_gates(start, stop)
        append_node(next(sources[native]), check=False)
        start = stop
    append_gates(start, int(stops.max(initial=0)))
    block_phase = 0.0 if solved is None else math.fsum(solved.phases.tolist())
    output.global_phase = total_phase(output.global_phase, [phase, block_phase, *circuit.phases])


def _kept_nodes(output: DAGCircuit, circuit: BlockCircuit) -> Iterator[DAGOpNode]:
    bits = output.qubits
    for node, qubits in circuit.kept.values():
        yield DAGOpNode(node.op, [bits[qubit] for qubit in qubits], node.cargs)


def _native_nodes(
    output: DAGCircuit, gate_sets: list[GateSet], columns: list[np.ndarray]
) -> Iterator[DAGOpNode]:
    """A node for each native gate. Appending copies a node, so one serves all uses of its gate."""
    bits = output.qubits
    nodes: dict[tuple[int, int], DAGOpNode] = {}
    for number, index, angle, control, target in zip(*(c.data for c in columns), strict=True):
        node = nodes.get((number, index))
        if node is None:
            gate = gate_sets[number].gates[index]
            if plays_pulses(gate):
                node = DAGOpNode(play(gate, angle).instruction)
            elif isinstance(gate, GateFamily):
                node = DAGOpNode(gate.instruction(angle))
            else:
                node = nodes[number, index] = DAGOpNode(gate.instruction)
        node.qargs = bits[control], bits[target]
        yield node
