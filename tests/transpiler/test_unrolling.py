"""What gates mean to the compiler, across Qiskit's circuit library."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, Parameter, PowerModifier
from qiskit.circuit import library as lib
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler.passes import HighLevelSynthesis

import effgates as eg
from effgates.progress import show_progress
from effgates.transpiler import unrolling
from effgates.transpiler.unrolling import open_file_gates, unroll
from tests.support.compiling import ECR, assert_runs_on, distance, line, synthesized

T = Parameter("t")


def alone(operation):
    circuit = QuantumCircuit(max(operation.num_qubits, 2))
    circuit.append(operation, range(operation.num_qubits))
    return circuit


def compiled(circuit):
    device = line(circuit.num_qubits, [ECR])
    result = eg.compile(circuit, device, seed=1)
    assert_runs_on(result, device)
    return result


@pytest.mark.parametrize("labels", [["Z", "X"], ["ZZ", "XI"], ["ZIZ", "XYI"]])
@pytest.mark.parametrize("wrapping", ["none", "gate", "control"])
def test_an_evolution_is_its_product_formula_bound_or_not(labels, wrapping):
    def wrapped(circuit):
        gate = circuit.data[0].operation if len(circuit) == 1 else circuit.to_gate()
        if wrapping == "control":
            gate = AnnotatedOperation(gate, ControlModifier(1))
        return alone(alone(gate).to_gate() if wrapping == "gate" else gate)

    terms = SparsePauliOp(labels, [1, -0.6])
    source, formula = QuantumCircuit(terms.num_qubits), QuantumCircuit(terms.num_qubits)
    source.append(lib.PauliEvolutionGate(terms, T), source.qubits)
    for term in terms:
        half_turn = -1j * term.paulis[0].to_matrix()
        angle = term.coeffs[0].real
        factor = np.cos(angle) * np.eye(len(half_turn)) + np.sin(angle) * half_turn
        formula.unitary(factor, formula.qubits)
    expected = wrapped(formula)
    assert distance(compiled(wrapped(source.assign_parameters([1.0]))), expected) < 1e-10
    assert distance(compiled(wrapped(source)).assign_parameters([1.0]), expected) < 1e-10


class TwoFaced(Gate):
    def __init__(self, width):
        super().__init__("two_faced", width, [])

    def __array__(self, dtype=None, copy=None):
        return np.eye(2**self.num_qubits, dtype=dtype)

    def _define(self):
        self.definition = QuantumCircuit(self.num_qubits)
        self.definition.h(0)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_gate_whose_matrix_differs_means_its_definition_with_a_warning(width):
    circuit = alone(TwoFaced(width))
    with pytest.warns(UserWarning, match="'two_faced' differs from its definition"):
        result = synthesized(circuit, line(3, [ECR]))
    assert distance(result, circuit.decompose()) < 1e-12


@pytest.mark.parametrize(
    "operation",
    [
        lib.AndGate(3, [1, -1, 0]),
        lib.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
        lib.FullAdderGate(1),
        lib.GraphStateGate(np.ones((4, 4)) - np.eye(4)),
        lib.HamiltonianGate(np.diag([1.0, 2, 3, 5]), 0.3),
        lib.IntegerComparatorGate(2, 3),
        lib.LinearFunction([[1, 1], [0, 1]]),
        lib.MCMTGate(lib.HGate(), 2, 2),
        lib.MCPhaseGate(T, 2),
        lib.MSGate(4, 0.3),
        lib.PauliGate("XYZ"),
        lib.PermutationGate([2, 0, 1]),
        lib.PhaseOracleGate("a & ~b | c"),
        lib.QFTGate(2),
        lib.RVGate(0.1, 0.2, 0.3),
        lib.StatePreparation(random_unitary(8, seed=1).data[0]),
        lib.UCRYGate([0.1, 0.2, 0.3, 0.4]),
        lib.XXPlusYYGate(T, 0.2),
        AnnotatedOperation(lib.CXGate(), PowerModifier(0.3)),
        random_clifford(3, seed=1),
    ],
    ids=lambda operation: operation.name,
)
def test_the_library_compiles(operation):
    circuit = alone(operation)
    values = [0.4] * circuit.num_parameters
    result = compiled(circuit).assign_parameters(values)
    assert distance(result, circuit.assign_parameters(values)) < 1e-10


@pytest.mark.parametrize(
    "operation",
    [
        lib.HamiltonianGate(np.diag([1.0, 2.0]), T),
        lib.RVGate(T, 0.2, 0.3),
        AnnotatedOperation(lib.RXGate(T), PowerModifier(0.3)),
    ],
    ids=lambda operation: operation.name,
)
def test_what_needs_numbers_says_so_and_then_compiles(operation):
    with pytest.raises(eg.InputError, match="bind its parameters first"):
        compiled(alone(operation))
    bound = alone(operation).assign_parameters([0.4])
    assert distance(compiled(bound), bound) < 1e-10


@pytest.mark.filterwarnings("ignore:Cannot synthesize a WeightedSumGate")
def test_a_gate_that_needs_zeroed_qubits_is_explained():
    circuit = QuantumCircuit(6)
    circuit.append(lib.WeightedSumGate(2, [1, 2]), range(4))
    with pytest.raises(eg.InputError, match=r"auxiliary qubits.*HighLevelSynthesis first"):
        compiled(circuit)
    assert compiled(HighLevelSynthesis()(circuit)).count_ops()["ecr"]


def test_a_definition_that_contains_itself_is_refused():
    gate = Gate("again", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.append(gate, [0], copy=False)
    dag = circuit_to_dag(QuantumCircuit(1))
    dag.apply_operation_back(gate, dag.qubits)
    with pytest.raises(eg.InputError, match="nested without end"):
        unroll(dag)


def test_nested_definitions_on_a_pair_are_multiplied_out_level_by_level():
    levels = "".join(f"gate g{k + 1} a,b {{ g{k} a,b; g{k} a,b; }}" for k in range(20))
    circuit = qasm2.loads(
        'include "qelib1.inc"; gate g0 a,b { crz(0.001) a,b; }'
        + levels
        + "qreg q[2]; g20 q[0],q[1];"
    )
    expected = Operator(lib.CRZGate(0.001 * 2**20)).data
    assert np.abs(Operator(open_file_gates(circuit)).data - expected).max() < 1e-9


def test_a_vendors_own_single_qubit_gate_passes_where_the_device_times_it():
    gate, device = Gate("xslow", 1, []), line(2, [ECR])
    with pytest.raises(eg.InputError, match=r"'xslow' on qubits .* no matrix or definition"):
        synthesized(alone(gate), device)
    timed = replace(device, qubits=[eg.Qubit(durations={"xslow": 1e-6})] * 2)
    assert synthesized(alone(gate), timed).count_ops() == {"xslow": 1}


@pytest.mark.parametrize("version", [2, 3])
def test_long_unrolling_reports_progress_and_each_definition_is_opened_once(
    version, tmp_path, monkeypatch, capsys
):
    levels = "".join(f"gate g{k + 1} a,b,c {{ g{k} a,b,c; g{k} c,a,b; }}" for k in range(10))
    head = (
        'include "qelib1.inc"; qreg q[3];'
        if version == 2
        else 'include "stdgates.inc"; qubit[3] q;'
    )
    path = tmp_path / "nested.qasm"
    path.write_text(f"{head} gate g0 a,b,c {{ cx a,b; }} {levels} g10 q[0],q[1],q[2];")
    circuit, opened, define = eg.read_circuit(path), [], unrolling.definition_of
    monkeypatch.setattr(unrolling, "definition_of", lambda op: opened.append(op.name) or define(op))
    monkeypatch.setattr(unrolling, "_UNREPORTED", 5)
    with show_progress():
        assert open_file_gates(circuit).count_ops() == {"cx": 1024}
    assert len(opened) == 11
    assert "Unrolling gates" in capsys.readouterr().err
