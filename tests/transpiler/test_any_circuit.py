"""Drawn circuits on drawn devices, against their source in Aer.

Conditions read only flags, which are qubits that stay in basis states. So a circuit takes one path,
and one shot gives its exact final state and bits.
"""

from dataclasses import replace

import numpy as np
import pytest
import rustworkx as rx
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, UnitaryGate
from qiskit.quantum_info import Statevector, random_unitary
from qiskit_aer import AerSimulator

import effgates as eg
from tests.support.compiling import ECR, LOCAL, assert_runs_on, rough_pulse

DATA, FLAGS, DEEPEST = range(3), range(3, 5), 3
WIDTH = len(DATA) + len(FLAGS)
UNSHRUNK = [Phase.explicit, Phase.generate]  # Shrinking one of these takes minutes.
DEAD = eg.GateSet([replace(ECR, error=1)], LOCAL)
GATE_SETS = [
    eg.GateSet([replace(ECR, error=0.01)], LOCAL),
    eg.GateSet([eg.NativeGate("cx", CXGate(), 300e-9, 0.02)], LOCAL),
    eg.GateSet([replace(ECR, error=0.01), rough_pulse(error=0.005)], LOCAL),
    eg.GateSet([eg.GateFamily("rzz", (0, np.pi / 2), 200e-9, 0.004)], LOCAL),
]


@st.composite
def devices(draw):
    """A tree of working pairs, each one way, with further pairs and qubits that may be dead."""
    size = draw(st.integers(WIDTH, WIDTH + 2))
    names = draw(st.permutations(range(size)))
    kinds = st.sampled_from(draw(st.sampled_from([GATE_SETS[:1], GATE_SETS[1:2], GATE_SETS])))
    gate_sets = {}
    for _ in range(draw(st.integers(0, 3))):
        gate_sets[tuple(draw(st.permutations(names))[:2])] = draw(st.just(DEAD) | kinds)
    for index in range(1, size):
        pair = draw(st.permutations([names[index], names[draw(st.integers(0, 9)) % index]]))
        gate_sets[tuple(pair)] = draw(kinds if index < WIDTH else st.just(DEAD) | kinds)
    return eg.Device(gate_sets, (eg.Qubit(),) * size)


def add_gate(draw, circuit):
    angle = draw(st.sampled_from([0.0, 1e-7, 0.7, np.pi / 2, np.pi]))
    first, second, third = draw(st.permutations(DATA))
    flag, other = draw(st.permutations(FLAGS))
    anyone = draw(st.sampled_from([third, flag]))
    name, *arguments = draw(
        st.sampled_from(
            [
                ("cx", anyone, first),
                ("cp", angle, anyone, first),
                ("cz", first, anyone),
                ("rzz", angle, first, anyone),
                ("rxx", angle, first, second),
                ("ccx", anyone, first, second),
                ("swap", first, second),
                ("iswap", first, second),
                ("unitary", random_unitary(4, seed=first), [first, second]),
                ("h", first),
                ("rz", angle, first),
                ("sx", first),
                ("x", flag),
                ("cx", flag, other),
                ("swap", flag, other),
                ("reset", flag),
                ("measure", flag, first % 2),
                ("barrier", first, flag),
            ]
        )
    )
    getattr(circuit, name)(*arguments)


def add_body(draw, circuit, depth, in_loop):
    kinds = ["gate"] * 6 + ["if", "else", "for", "while", "switch"] * (depth < DEEPEST)
    for _ in range(draw(st.integers(2, 4 if depth else 10))):
        kind = draw(st.sampled_from(kinds + ["jump"] * 3 * in_loop))
        condition = circuit.clbits[draw(st.integers(0, 1))], draw(st.booleans())
        if kind == "gate":
            add_gate(draw, circuit)
        elif kind == "jump":
            with circuit.if_test(condition):
                add_gate(draw, circuit)
                draw(st.sampled_from([circuit.break_loop, circuit.continue_loop]))()
        elif kind in ("if", "else"):
            with circuit.if_test(condition) as otherwise:
                add_body(draw, circuit, depth + 1, in_loop)
            if kind == "else":
                with otherwise:
                    add_body(draw, circuit, depth + 1, in_loop)
        elif kind == "for":
            with circuit.for_loop(range(2)):
                add_body(draw, circuit, depth + 1, True)
        elif kind == "while":
            done = circuit.clbits[2 + depth]
            circuit.store(done, False)
            with circuit.while_loop((done, False)):
                circuit.store(done, True)
                add_body(draw, circuit, depth + 1, True)
        else:
            with circuit.switch(condition[0]) as case:
                for value in (0, 1):
                    with case(value):
                        add_body(draw, circuit, depth + 1, False)


@st.composite
def circuits(draw):
    circuit = QuantumCircuit(WIDTH, 2 + DEEPEST)
    for qubit in DATA:
        circuit.u(0.4 + qubit, 0.3 * qubit, 1.1, qubit)
    circuit.x(FLAGS[0])
    circuit.measure(FLAGS, [0, 1])
    add_body(draw, circuit, 0, False)
    circuit.measure(FLAGS, [0, 1])
    return circuit


def for_aer(circuit):
    """The same, with each measured gate as its matrix."""
    result = circuit.copy_empty_like()
    for step in circuit.data:
        operation = step.operation
        if getattr(operation, "blocks", None):
            operation = operation.replace_blocks(map(for_aer, operation.blocks))
        elif operation.name in ("iswap", "cr"):
            operation = UnitaryGate(operation.to_matrix())
        result.append(operation, step.qubits, step.clbits)
    return result


def outcome(circuit):
    circuit = for_aer(circuit)
    circuit.save_statevector()
    result = AerSimulator(method="statevector", max_parallel_threads=1).run(circuit, shots=1)
    return result.result().get_counts(), Statevector(result.result().get_statevector())


def assert_same_outcome(compiled, source, device):
    assert_runs_on(compiled, device)
    expected = QuantumCircuit(device.num_qubits, source.num_clbits)
    expected.compose(source, compiled.layout.final_index_layout(), inplace=True)
    (counts, state), (true_counts, true_state) = outcome(compiled), outcome(expected)
    assert counts == true_counts
    overlap = state.inner(true_state)
    assert np.abs(state.data * overlap / abs(overlap) - true_state.data).max() < 1e-9


@settings(max_examples=settings().max_examples * 2 // 5, phases=UNSHRUNK)
@given(circuits(), devices(), st.integers(0, 99), st.data())
def test_a_compiled_circuit_does_what_its_source_does(circuit, device, seed, data):
    graph = rx.PyGraph()
    graph.extend_from_edge_list(device.usable_pairs)
    working = sorted(max(rx.connected_components(graph), key=len))
    layout = data.draw(st.none() | st.permutations(working).map(lambda qubits: qubits[:WIDTH]))
    compiled = eg.compile(circuit, device, seed=seed, initial_layout=layout, attempts=2)
    assert_same_outcome(compiled, circuit, device)


@settings(max_examples=settings().max_examples // 6, phases=UNSHRUNK)
@given(circuits(), devices(), st.integers(0, 3), st.sampled_from(["effgates", "sabre"]))
def test_so_does_one_that_the_plugins_compile(circuit, device, level, layout_method):
    methods = {f"{stage}_method": "effgates" for stage in ("init", "routing", "translation")}
    compiled = transpile(
        circuit,
        target=device.target,
        optimization_level=level,
        layout_method=layout_method,
        seed_transpiler=1,
        **methods,
    )
    assert_same_outcome(compiled, circuit, device)


@pytest.mark.parametrize("leave", ["break_loop", "continue_loop"])
@pytest.mark.parametrize("nested", [False, True])
def test_leaving_a_loop_puts_its_qubits_back(leave, nested):
    device = eg.Device.uniform([(q, q + 1) for q in range(4)], GATE_SETS[1])
    circuit = QuantumCircuit(3, 4)
    circuit.x(0)
    with circuit.for_loop(range(1)):
        circuit.cx([0, 1, 0], [1, 2, 2])
        circuit.measure(0, 3)
        with circuit.if_test((3, 1)):
            if nested:
                circuit.cz([0, 1, 0], [1, 2, 2])
            with circuit.if_test((3, 1)):
                getattr(circuit, leave)()
        circuit.x(range(3))
    circuit.measure(range(3), range(3))
    for layout in (None, [0, 2, 4], [4, 0, 1], [1, 2, 3]):
        compiled = eg.compile(circuit, device, seed=1, initial_layout=layout)
        assert outcome(compiled)[0] == {"1011": 1}
