"""Each private name of Qiskit or Numba that effgates uses has a fall-back or a version bound."""

import ctypes
import tomllib
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import qiskit
from packaging.requirements import Requirement
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import RZGate, quantum_volume
from qiskit.converters import circuit_to_dag
from qiskit.qpy import formats
from qiskit.transpiler import passes
from qiskit.transpiler.passes.utils import control_flow

from effgates import EffgatesError
from effgates._utils import jit
from effgates.synthesis.emission import writer
from effgates.transpiler import writing
from tests.support.compiling import line, synthesized

FILE_GATE = qasm2.loads("gate g a { U(0,0,0) a; } qreg q[1]; g q[0];").data[0].operation
QISKIT_NAMES = [
    (QuantumCircuit(1), "_append _data _layout"),
    (circuit_to_dag(QuantumCircuit(1)), "_apply_op_node_back"),
    (RZGate(0.0), "_standard_gate"),
    (FILE_GATE, "_bytecode"),
    (passes.ALAPScheduleAnalysis, "_get_node_duration"),
    (control_flow, "trivial_recurse"),
    (formats, "FILE_HEADER_V10 CIRCUIT_HEADER_V12 CIRCUIT_TABLE_ENTRY_PACK"),
]


def test_qiskit_has_the_names_and_no_untried_series_is_allowed():
    for owner, names in QISKIT_NAMES:
        attrgetter(*names.split())(owner)
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    bounds = {found.name: found.specifier for found in map(Requirement, project["dependencies"])}
    major, minor = map(int, qiskit.__version__.split(".")[:2])
    assert qiskit.__version__ in bounds["qiskit"]
    assert f"{major}.{minor + 1}.0" not in bounds["qiskit"]
    assert "0.7.0" not in bounds["qiskit-qasm3-import"]


def double(value):
    return 2 * value


def test_kernels_run_without_numbas_private_cache(monkeypatch):
    assert jit._caches() is not None
    with monkeypatch.context() as later_numba:
        later_numba.delattr("numba.core.caching.FunctionCache")
        assert jit._caches.__wrapped__() is None
    monkeypatch.setattr(jit, "_caches", lambda: None)
    assert jit.kernel(double)(4) == 8


def test_a_dag_without_its_private_method_gets_the_same_gates(monkeypatch):
    class Public:
        def __init__(self, dag):
            self.apply_operation_back = dag.apply_operation_back

    circuit, appender = quantum_volume(2, 1, seed=1), writing._node_appender
    circuit.measure_all()
    quick = synthesized(circuit, line(2))
    monkeypatch.setattr(writing, "_node_appender", lambda dag: appender(Public(dag)))
    assert synthesized(circuit, line(2)) == quick


@pytest.mark.parametrize("to_dag", [False, True])
def test_a_c_api_that_writes_other_gates_is_not_trusted(monkeypatch, to_dag):
    binding = writer._c_binding(to_dag)
    assert binding is not None
    rz, sx, x, rx = binding.codes.to_bytes(4, "little")
    renumbered = binding._replace(codes=int.from_bytes(bytes([rx, x, sx, rz]), "little"))
    monkeypatch.setattr(writer, "_declared_binding", lambda to_dag: renumbered)
    with pytest.warns(UserWarning, match="C API does not append gates as expected"):
        assert writer._c_binding.__wrapped__(to_dag) is None


@pytest.mark.parametrize(("to_dag", "code"), [(False, 103), (True, 2**32 - 1)])
def test_a_failure_of_the_c_api_is_an_error(to_dag, code):
    output = circuit_to_dag(QuantumCircuit(3)) if to_dag else QuantumCircuit(3)
    failing = ctypes.CFUNCTYPE(ctypes.c_uint32)(lambda: code)
    binding = writer._c_binding(to_dag)._replace(append=ctypes.cast(failing, ctypes.c_void_p).value)
    with pytest.raises(EffgatesError, match=f"exit code {code}"):
        writer._c_writer(binding, output, writer._SAMPLE, np.array([[0, 4]]))(0, 1)


def test_a_qubit_out_of_range_never_reaches_the_c_api():
    output = QuantumCircuit(2)
    with pytest.raises(EffgatesError, match="out of range"):
        writer.gate_writer(output, writer._SAMPLE, np.array([[0, 4]]))(0, 1)
