"""Compiled circuits that pass through Qiskit's own exporters and tools."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.annotation import Annotation
from qiskit.circuit.library import CPhaseGate, CZGate, HamiltonianGate, RZXGate
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.errors import NamesakeWarning
from effgates.files import limits
from effgates.files.native import with_plain_gates
from tests.support.compiling import line, synthesized


def source():
    circuit = QuantumCircuit(3)
    circuit.cp(0.4, 0, 1)
    circuit.rxx(0.7, 1, 2)
    circuit.cx(0, 1)
    return circuit


def through_qasm2(circuit):
    return qasm2.loads(qasm2.dumps(circuit), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


@pytest.mark.parametrize("export", [through_qasm2, lambda c: qasm3.loads(qasm3.dumps(c))])
def test_native_gates_are_restored_after_qiskits_export(export):
    compiled = synthesized(source(), device := line(3))
    loaded = export(compiled)
    restored = eg.restore_native_gates(loaded, device)
    natives = [[s.operation for s in c if len(s.qubits) == 2] for c in (restored, compiled)]
    assert natives[0] == natives[1]
    assert np.abs(Operator(restored).data - Operator(loaded).data).max() < 1e-8


def test_a_refusal_to_restore_names_what_differs():
    def device(angle, pair=(0, 1)):
        return eg.Device.uniform([pair], [eg.NativeGate("cr", RZXGate(angle), 3e-7)])

    circuit = QuantumCircuit(2)
    circuit.append(device(0.83)[0, 1]["cr"].instruction, [0, 1])
    loaded = through_qasm2(circuit)
    with pytest.raises(eg.InputError, match=r"nearest, 'cr', differs by 4\.6e-03.*measured again"):
        eg.restore_native_gates(loaded, device(0.84))
    with pytest.raises(eg.InputError, match="couples them only the other way"):
        eg.restore_native_gates(loaded, device(0.83, (1, 0)))
    circuit.append(Gate("cr", 2, []), [0, 1])
    with pytest.raises(eg.InputError, match="has no definition"):
        eg.restore_native_gates(circuit, device(0.83))


def test_a_measured_gate_with_a_standard_name_is_warned_of_and_the_advice_works():
    measured = eg.NativeGate("cz", CPhaseGate(np.pi - 0.15), 68e-9)
    with pytest.warns(NamesakeWarning, match="'cz' has the name of a standard gate"):
        compiled = synthesized(source(), line(3, [measured]))
    with pytest.warns(NamesakeWarning):
        eg.GateSet([measured]).synthesize(CPhaseGate(0.4))
    plain = with_plain_gates(compiled)
    assert Operator(through_qasm2(plain)).equiv(source())
    assert Operator(plain.control(1, annotated=False)) == Operator(source().control(annotated=True))


@pytest.mark.filterwarnings("error::effgates.errors.NamesakeWarning")
def test_the_standard_gate_itself_is_not_warned_of():
    assert synthesized(source(), line(3, [eg.NativeGate("cz", CZGate(), 68e-9)])).count_ops()["cz"]


class Tag(Annotation):
    namespace = "tag"


@pytest.mark.parametrize("format", ["qasm2", "qasm3", "qpy"])
def test_no_format_is_advised_for_what_none_holds(tmp_path, format):
    circuit = QuantumCircuit(2)
    with circuit.box([Tag()]):
        circuit.cx(0, 1)
    with pytest.raises(eg.InputError, match="annotations without their own serializer") as refusal:
        eg.write_circuit(circuit, tmp_path / "c", format=format)
    assert "try q" not in str(refusal.value)


def test_the_advised_format_writes_and_reads_back(tmp_path):
    circuit = QuantumCircuit(1)
    circuit.append(HamiltonianGate(np.diag([1.0, 2.0]), Parameter("t")), [0])
    for format in ("qasm2", "qasm3"):
        with pytest.raises(eg.InputError, match=r"; try qpy$"):
            eg.write_circuit(circuit, tmp_path / "c", format=format)
    eg.write_circuit(circuit, tmp_path / "c", format="qpy")
    assert eg.read_circuit(tmp_path / "c").count_ops() == {"hamiltonian": 1}


def test_a_small_file_that_expands_states_its_cost(tmp_path):
    levels = "".join(f"gate g{k + 1} a,b {{ g{k} a,b; g{k} b,a; }}" for k in range(21))
    path = tmp_path / "nested.qasm"
    path.write_text(f"OPENQASM 2.0; gate g0 a,b {{ CX a,b; }} {levels} qreg q[2]; g21 q[0],q[1];")
    assert limits.MAX_OPERATIONS > 2**21
    with pytest.warns(UserWarning, match=r"expands to 2,097,152 operations.* \d+ s and .* GiB"):
        assert len(eg.read_circuit(path)) == 1
