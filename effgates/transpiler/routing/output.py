"""A routing as operations on the device's qubits, with the bodies of control flow routed too.

Every way out of a body puts the qubits back: its end to where they were when it began, and a
``break`` or ``continue`` to where they were when the loop began.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import rustworkx as rx
from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates.device import Pair
from effgates.progress import tracked
from effgates.transpiler.blocks import Placed, placed
from effgates.transpiler.cancellation import without_inverses
from effgates.transpiler.routing.circuit import JUMPS, LOOPS, RoutingCircuit, is_flow, jumps
from effgates.transpiler.routing.search import Routing, Search
from effgates.transpiler.routing.simplify import SWAP
from effgates.transpiler.routing.starts import completed
from effgates.transpiler.routing.swaps import GONE
from effgates.transpiler.routing.topology import Topology

_BODY_ATTEMPTS = 2


class _Flow(NamedTuple):
    """Control flow whose bodies are routed, before it is known which qubits it must span."""

    node: DAGOpNode
    bodies: list[tuple[DAGCircuit, list[tuple[Any, Sequence[int]]]]]


def routed_operations(search: Search, routing: Routing, seed: int) -> list[Placed]:
    """The circuit's operations and the swaps, in time order, on the device's qubits."""
    operations = _written(search, routing, seed, [])
    return [_built(*item, ()) if isinstance(item[0], _Flow) else item for item in operations]


def filled(dag: DAGCircuit, operations: Iterable[Placed]) -> DAGCircuit:
    """``dag``, with the operations appended."""
    bits = dag.qubits
    for node, qubits in operations:
        dag.apply_operation_back(node.op, [bits[q] for q in qubits], node.cargs, check=False)
    return dag


def _written(
    search: Search, routing: Routing, seed: int, swaps: list[Pair]
) -> list[tuple[Any, Sequence[int]]]:
    """``swaps`` holds the swapped sites since the innermost loop began, and gets the new ones."""
    circuit, topology, graph = search.circuit, search.topology, search.graphs[0]
    physical, sites = topology.qubits, routing.start.tolist()
    place = [physical[site] for site in sites]
    holder = {site: qubit for qubit, site in enumerate(sites)}
    first_leg, wires, groups = graph.first_leg.tolist(), graph.wires.tolist(), graph.groups.tolist()
    runs = [waiting[::-1] for waiting in circuit.runs]
    result: list[tuple[Any, Sequence[int]]] = []

    def write(operations: Iterable[Placed]) -> None:
        result.extend([(gate, [place[q] for q in qubits]) for gate, qubits in operations])

    for node, here, there, swapped in tracked(routing.steps.tolist(), "Writing the routed circuit"):
        if node == GONE:
            continue
        contents = circuit.contents[node] if node >= 0 else []
        for leg in range(first_leg[node], first_leg[node + 1]) if node >= 0 else ():
            waiting = runs[wires[leg]] if wires[leg] < circuit.width else []
            while waiting and waiting[-1][0] <= groups[leg]:
                write(waiting.pop()[1])
        if here < 0 and is_flow(contents[0][0]):
            flow, qubits = contents[0]
            result += _routed_flow(flow, [sites[q] for q in qubits], topology, seed, swaps)
        elif swapped and contents and circuit.symbolic[node] and not topology.partial_gates:
            write([*contents[:-1], *_in_cx_gates(*contents[-1])])
        else:
            write(contents)
        if swapped:
            first, second = holder[here], holder[there]
            result.append((SWAP, (place[first], place[second])))
            holder[here], holder[there], sites[first], sites[second] = second, first, there, here
            place[first], place[second] = place[second], place[first]
            swaps.append((here, there))
    write(gate for waiting in runs for _, run in reversed(waiting) for gate in run)
    write(circuit.closing)
    return result


def _in_cx_gates(node: DAGOpNode, qubits: Sequence[int]) -> Iterator[Placed]:
    """A rotation by an unbound angle as its definition, whose last CX can merge with a swap."""
    unbound = len(qubits) == 2 and node.is_standard_gate() and node.is_parameterized()
    if not unbound or node.op.definition.global_phase != 0:
        yield node, qubits
        return
    dag = circuit_to_dag(node.op.definition)
    for inner, where in placed(dag, dag.topological_op_nodes()):
        yield inner, [qubits[qubit] for qubit in where]


def _routed_flow(
    node: DAGOpNode, sites: list[int], topology: Topology, seed: int, swaps: list[Pair]
) -> list[tuple[Any, Sequence[int]]]:
    if node.name in JUMPS:
        return [*_undoing(swaps, topology), (_Flow(node, []), [])]
    before = [] if node.name in LOOPS else swaps
    start, bodies = completed(dict(enumerate(sites)), topology.size), []
    spanned = dict.fromkeys(topology.qubits[site] for site in sites)
    for body in map(circuit_to_dag, node.op.blocks):
        operations = without_inverses(list(placed(body, body.topological_op_nodes())))
        search = Search(RoutingCircuit(operations, len(sites), body.clbits), topology)
        since = before.copy()
        written = _written(search, search.pinned(start, seed, _BODY_ATTEMPTS), seed, since)
        if JUMPS.isdisjoint(body.count_ops(recurse=False)):
            written += _undoing(since[len(before) :], topology)
        spanned |= dict.fromkeys(qubit for _, qubits in written for qubit in qubits)
        bodies.append((body, written))
    return [(_Flow(node, bodies), list(spanned))]


def _undoing(swaps: list[Pair], topology: Topology) -> list[Placed]:
    """Swaps that undo ``swaps``: the same in reverse, or fewer on the same pairs."""
    sites = sorted({site for pair in swaps for site in pair})
    number, home = {site: k for k, site in enumerate(sites)}, list(range(len(sites)))
    edges = [(number[here], number[there]) for here, there in swaps]
    for here, there in edges:
        home[here], home[there] = home[there], home[here]
    undo = edges[::-1]
    if len(edges) > 1:
        graph: rx.PyGraph = rx.PyGraph(multigraph=False)
        graph.extend_from_edge_list(edges)
        undo = min(
            undo, list(rx.graph_token_swapper(graph, dict(enumerate(home)), seed=0)), key=len
        )
    return [(SWAP, [topology.qubits[sites[end]] for end in edge]) for edge in undo]


def _built(flow: _Flow, qubits: Sequence[int], around: Sequence[int]) -> Placed:
    """The operation for ``flow``. What can leave a loop spans all of the body ``around`` it."""
    operation = flow.node.op
    if around and jumps(operation):
        qubits = around
    if operation.name in JUMPS:
        operation = type(operation)(len(qubits), operation.num_clbits, label=operation.label)
        return DAGOpNode(operation, cargs=flow.node.cargs), qubits
    position, blocks = {qubit: k for k, qubit in enumerate(qubits)}, []
    for body, written in flow.bodies:
        dag = body.copy_empty_like()
        dag.add_qubits([Qubit() for _ in range(len(qubits) - dag.num_qubits())])
        inner = (_built(*item, qubits) if isinstance(item[0], _Flow) else item for item in written)
        filled(dag, ((node, [position[qubit] for qubit in where]) for node, where in inner))
        blocks.append(dag_to_circuit(dag, copy_operations=False))
    return DAGOpNode(operation.replace_blocks(blocks), cargs=flow.node.cargs), qubits
