"""Written circuits load again, with our readers and with plain Qiskit."""

import dataclasses
import io
import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Clbit, Gate, Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from effgates import GateSet, InputError, read_circuit, restore_native_gates, write_circuit
from effgates.files.circuits import dump_circuit, parse_circuit
from tests.support.lab_device import ECR, lab_device, measured

PLAIN = {
    "qasm2": lambda data: qasm2.loads(data.decode(), strict=True),
    "qasm3": lambda data: qasm3.loads(data.decode()),
    "qpy": lambda data: qpy.load(io.BytesIO(data))[0],
}
TEXTS = pytest.mark.parametrize("kind", ["qasm2", "qasm3"])


def reloaded(circuit, kind):
    data = dump_circuit(circuit, kind)
    return parse_circuit(data, source="")[0], PLAIN[kind](data)


def distance(first, second):
    return np.abs(Operator(first).data - Operator(second).data).max()


def on_lab_device():
    device = lab_device()
    circuit = QuantumCircuit(3, global_phase=0.3)
    for pair in (*device, *device):
        circuit.append(device[pair]["cr"].instruction, pair)
        circuit.rz(math.pi / 2 + 1e-10, pair[0])
        circuit.sx(pair[1])
        circuit.ecr(*pair)
        circuit.rzz(1e-20, *pair)
    return circuit


@pytest.mark.parametrize("kind", PLAIN)
def test_each_pairs_gate_keeps_its_own_unitary_and_gets_its_pulse_back(kind):
    circuit = on_lab_device()
    ours, plain = reloaded(circuit, kind)
    assert distance(ours, circuit) < 1e-13
    assert plain.count_ops()["cr_1_0"] == plain.count_ops()["cr_2_1"] == 2
    plain.global_phase += 0.3 * (kind == "qasm2")
    assert distance(plain, circuit) < 1e-13
    for loaded in (ours, plain):
        restored = restore_native_gates(loaded, lab_device())
        for got, expected in zip(restored.data, circuit.data, strict=True):
            assert (got.name, got.params) == (expected.name, expected.params)
            assert got.operation.base_class is expected.operation.base_class
            assert getattr(got.operation, "pulse", 0) == getattr(expected.operation, "pulse", 0)


def test_restoring_needs_the_same_device_and_tells_twin_gates_apart():
    loaded, _ = reloaded(on_lab_device(), "qasm2")
    drifted = lab_device().with_gate_sets({(2, 1): GateSet([ECR, measured(5)])})
    with pytest.raises(InputError, match=r"no gate on \(2, 1\) with the matrix of 'cr_2_1'"):
        restore_native_gates(loaded, drifted)
    twins = lab_device().with_gate_sets({(1, 0): GateSet([measured(0, "c"), measured(0)])})
    assert restore_native_gates(loaded, twins).data[0].name == "cr"


@TEXTS
def test_every_standard_gate_keeps_its_matrix_and_phase(kind):
    circuit = QuantumCircuit(4)
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and gate.num_qubits:
            angles = [0.3, -1.1, 2.3, 0.7][: len(gate.params)]
            circuit.append(gate.base_class(*angles), range(gate.num_qubits))
    assert all(distance(loaded, circuit) < 1e-13 for loaded in reloaded(circuit, kind))


@TEXTS
def test_users_text_stays_a_name(kind):
    attack = 'a q[0];\nx q[1]; // "*/'
    circuit = QuantumCircuit(QuantumRegister(2, attack), name=attack, metadata={attack: attack})
    circuit.add_register(*(ClassicalRegister(1, name) for name in ("q", "gate", "é\n", "x")))
    for name in (attack, "if", "cz", "q", "9"):
        gate = Gate(name, 2, [], label=attack)
        gate.definition = QuantumCircuit(2)
        gate.definition.cry(len(name) + 0.5, 0, 1)
        circuit.append(gate, [0, 1])
    circuit.append(dataclasses.replace(measured(0), name="pi").instruction, [1, 0])
    for loaded in reloaded(circuit, kind):
        assert (len(loaded.data), len(loaded.cregs)) == (6, 4)
        assert distance(loaded, circuit) < 1e-13


@TEXTS
def test_the_layout_comes_back(kind):
    source = QuantumCircuit(3)
    for pair in ((0, 1), (1, 2), (0, 2)):
        source.cry(0.4, *pair)
    line = CouplingMap.from_line(5)
    routed = transpile(source, coupling_map=line, initial_layout=[4, 0, 2], seed_transpiler=1)
    loaded, _ = reloaded(routed, kind)
    assert loaded.layout.initial_index_layout(filter_ancillas=True) == [4, 0, 2]
    assert loaded.layout.final_index_layout() == routed.layout.final_index_layout() != [4, 0, 2]
    assert Operator.from_circuit(loaded) == Operator(source).expand(np.eye(4))
    edited = dump_circuit(routed, kind).replace(b"[4, 0, 2]", b"[4, 0, 0]")
    with pytest.raises(InputError, match="line 4: the layouts must each list the 5 qubits once"):
        parse_circuit(edited, source="")


def test_parameters_keep_their_names_order_and_meaning():
    t, odd, vector = Parameter("t"), Parameter("a; x q[0]"), ParameterVector("θ", 12)
    circuit = QuantumCircuit(2, global_phase=sum(vector) / 3 - t)
    for angle in (t, -(t - odd) / (odd - t / 7), 1 / t - 1e-12, *(2 - v * t / 3 for v in vector)):
        circuit.rzz(angle, 0, 1)
        circuit.rx(angle, 0)
    values = np.linspace(0.2, 2, 14)
    ours, plain = reloaded(circuit, "qasm3")
    assert [item.name for item in ours.parameters] == [item.name for item in circuit.parameters]
    for loaded in (ours, plain, restore_native_gates(plain, lab_device())):
        assert distance(loaded.assign_parameters(values), circuit.assign_parameters(values)) < 1e-13


def test_a_phase_longer_than_one_statement_may_be_is_split():
    vector = ParameterVector("x", 80)
    total = sum(index / 7 * element.sin() for index, element in enumerate(vector, 1))
    circuit = QuantumCircuit(1, global_phase=2 * (total / 2 - vector[0]).tan().arctan() - vector[1])
    with pytest.warns(UserWarning, match="for plain Qiskit, write QPY"):
        loaded, _ = parse_circuit(dump_circuit(circuit, "qasm3"), source="")
    values = np.linspace(0, 1, 80)
    assert distance(loaded.assign_parameters(values), circuit.assign_parameters(values)) < 1e-11


def test_functions_of_parameters_load_with_our_reader_and_warn_of_qiskits():
    t = Parameter("t")
    circuit = QuantumCircuit(1)
    for angle in ((t.sin() / 2).arcsin(), -(t**2), (-t) ** 2, abs(t - 3), 2 ** (-t), t.exp().log()):
        circuit.rx(angle, 0)
    for shift in (0.2, 0.7, 1.2):
        circuit.rx(2 * (t - shift).sign(), 0)
    with pytest.warns(UserWarning, match="for plain Qiskit, write QPY"):
        loaded, _ = parse_circuit(dump_circuit(circuit, "qasm3"), source="")
    angles = [
        [item.params[0] for item in version.assign_parameters([0.7]).data]
        for version in (loaded, circuit)
    ]
    assert angles[0] == pytest.approx(angles[1], abs=1e-14)


def test_conditions_beyond_qiskits_importer_load_with_our_reader():
    circuit = QuantumCircuit(1, 2)
    register = circuit.cregs[0]
    with circuit.while_loop(expr.logic_and(expr.not_equal(register, 2), register[1])):
        circuit.measure(0, 0)
        with circuit.if_test(expr.greater_equal(register, 1)):
            circuit.x(0)
    with pytest.warns(UserWarning, match="for plain Qiskit, write QPY"):
        assert parse_circuit(dump_circuit(circuit, "qasm3"), source="")[0] == circuit


def played(circuit, value):
    """The gates and angles that run when the classical bits hold ``value``."""
    bits = {bit: value >> index & 1 for index, bit in enumerate(circuit.clbits)}

    def run(block):
        for item in block.data:
            if item.name != "if_else":
                yield item.name, *item.params
                continue
            target, wanted = item.operation.condition
            target = [target] if isinstance(target, Clbit) else target
            held = sum(bits[bit] << index for index, bit in enumerate(target))
            for body in item.operation.blocks[held != wanted :][:1]:
                yield from run(body)

    return list(run(circuit))


def test_logic_and_switches_become_tests_that_qiskit_reads():
    low = ClassicalRegister(2, "low")
    circuit = QuantumCircuit(QuantumRegister(1), low, [Clbit()])
    top = circuit.clbits[2]
    circuit.add_register(ClassicalRegister(name="ends", bits=[top, low[0]]))
    either = expr.logic_or(expr.logic_and(low[0], expr.logic_not(top)), expr.not_equal(low, 1))
    with circuit.if_test(expr.logic_and(either, low[0])) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.y(0)
    with circuit.switch(circuit.cregs[1]) as case:
        with case(0, 2):
            circuit.h(0)
        with case(case.DEFAULT):
            circuit.s(0)
    for loaded in reloaded(circuit, "qasm3"):
        for value in range(8):
            expected = ["x" if value in (1, 3, 7) else "y", "s" if value & 4 else "h"]
            assert played(loaded, value) == [(name,) for name in expected]


def test_loops_boxes_and_delays_keep_their_structure_and_native_gates():
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(6, 0, -2)) as i, circuit.while_loop((0, False)):
        circuit.rx(i / 2, 2)
        circuit.append(measured(1).instruction, [2, 1])
        circuit.measure(2, 0)
        with circuit.if_test((0, True)):
            circuit.break_loop()
    with circuit.box(duration=16, unit="dt"):
        circuit.delay(1.5e-7, 0, unit="s")
        circuit.reset(0)
    for loaded in reloaded(circuit, "qasm3"):
        loop, box = (item.operation for item in restore_native_gates(loaded, lab_device()).data)
        body = loop.blocks[0].data[0].operation.blocks[0]
        assert list(loop.params[0]) == [6, 4, 2]
        assert [item.name for item in body.data] == ["rx", "cr", "measure", "if_else"]
        assert body.data[0].params[0].bind({loop.params[1]: 3}) == 1.5
        assert body.data[1].operation.native == measured(1)
        assert (box.duration, box.blocks[0].data[0].params) == (16, [1.5e-7])


def test_openqasm_2_repeats_a_condition_but_not_past_a_measurement_into_it():
    circuit = QuantumCircuit(1, 2)
    with circuit.if_test((circuit.cregs[0], 2)):
        circuit.rz(0.5, 0)
        circuit.measure(0, 0)
    for loaded in reloaded(circuit, "qasm2"):
        assert [played(loaded, value) for value in (1, 2)] == [[], [("rz", 0.5), ("measure",)]]
    with circuit.if_test((circuit.cregs[0], 2)):
        circuit.measure(0, 0)
        circuit.x(0)
    with pytest.raises(InputError, match="measures into its own condition; try qasm3 or qpy"):
        dump_circuit(circuit, "qasm2")


def test_what_a_format_cannot_hold_leaves_the_file_alone(tmp_path):
    path = tmp_path / "circuit.qasm2"
    circuit = QuantumCircuit(1)
    write_circuit(circuit, path)
    circuit.rz(Parameter("t"), 0)
    with pytest.raises(InputError, match="OpenQASM 2 cannot hold unbound parameters"):
        write_circuit(circuit, path)
    circuit.add_var("flag", True)
    with pytest.raises(InputError, match="OpenQASM 3 cannot hold classical variables; try qpy"):
        write_circuit(circuit, path, format="qasm3")
    assert read_circuit(path) == QuantumCircuit(1)
