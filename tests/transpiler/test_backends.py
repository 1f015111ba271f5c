"""Qiskit's backends in place of a device, and the layout and routing plugins."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit import library as lib
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator

import effgates as eg
from effgates.benchmarks.compilation.__main__ import main
from effgates.benchmarks.compilation.circuits import qaoa
from tests.support.compiling import distance, line, natives

RING = [(q, (q + 1) % 5) for q in range(5)]
EXACT = {"init_method": "effgates", "translation_method": "effgates", "seed_transpiler": 1}


def target_of(pairs, *, dead=(), rzz=None, singles=("rz", "sx", "x")):
    width = 1 + max(map(max, pairs))
    target = Target(num_qubits=width)
    for name in singles:
        gate = lib.get_standard_gate_name_mapping()[name]
        target.add_instruction(
            gate, {(q,): InstructionProperties(3e-8, 1e-4) for q in range(width)}
        )
    target.add_instruction(
        Measure(), {(q,): InstructionProperties(1e-6, 0.01) for q in range(width)}
    )
    figures = {pair: InstructionProperties(7e-8, 1.0 if pair in dead else 0.003) for pair in pairs}
    target.add_instruction(lib.CZGate(), figures)
    if rzz:
        target.add_instruction(lib.RZZGate(Parameter("t")), figures, angle_bounds=[rzz])
    return target


def assert_supported(compiled, target, source, dead=()):
    for step in compiled:
        qubits = tuple(compiled.find_bit(qubit).index for qubit in step.qubits)
        assert target.instruction_supported(step.name, qubits, parameters=step.params)
        assert qubits not in dead
    assert distance(compiled, source) < 1e-9


def test_a_list_compiles_as_its_circuits_do():
    circuits, device = [qaoa(4, 1), lib.quantum_volume(3, seed=1)], line(4)
    assert eg.compile(circuits, device, seed=2) == [eg.compile(c, device, seed=2) for c in circuits]
    assert eg.compile((), device) == []


def test_a_range_may_belong_to_one_circuit_of_a_list():
    circuit = QuantumCircuit(2)
    circuit.rzz(Parameter("t"), 0, 1)
    both = eg.compile([qaoa(4, 1), circuit], line(4), parameter_ranges={"t": (0, 1)})
    assert [each.num_parameters for each in both] == [0, 1]


@pytest.mark.parametrize(
    "basis", [["rz", "sx", "x", "ecr"], ["u", "cx"], ["rx", "ry", "rz", "rxx"], ["r", "iswap"]]
)
def test_any_backend_stands_in_for_a_device(basis):
    backend = GenericBackendV2(5, basis, coupling_map=RING, seed=1, noise_info=False)
    for compiled in (
        eg.compile(qaoa(4, 1), backend, seed=1),
        transpile(qaoa(4, 1), backend, routing_method="effgates", **EXACT),
    ):
        assert_supported(compiled, backend.target, qaoa(4, 1))


@pytest.mark.parametrize("backend", [AerSimulator, BasicSimulator])
def test_a_simulator_runs_what_is_compiled_for_it(backend):
    circuit, backend = QuantumCircuit(3), backend()
    circuit.x([0, 2])
    circuit.ccx(0, 2, 1)
    circuit.measure_all()
    assert backend.run(eg.compile(circuit, backend), shots=5).result().get_counts() == {"111": 5}


@pytest.mark.parametrize("bounds", [(0, np.pi / 2), (-0.5, 0.3)])
def test_continuous_gates_are_used_within_their_bounds(bounds):
    target, circuit = target_of(RING, rzz=bounds), QuantumCircuit(2)
    circuit.rxx(-0.4, 0, 1)
    for compiled in (eg.compile(circuit, target), transpile(circuit, target=target, **EXACT)):
        assert natives(compiled) == ["rzz"]
        assert_supported(compiled, target, circuit)


def test_a_target_that_has_changed_is_read_again():
    target, circuit = target_of(RING[:2]), QuantumCircuit(2)
    circuit.cz(0, 1)
    for better in RING[:2]:
        for pair in RING[:2]:
            error = 0.001 if pair == better else 0.1
            target.update_instruction_properties("cz", pair, InstructionProperties(7e-8, error))
        assert sorted(eg.compile(circuit, target).layout.initial_index_layout(True)) == list(better)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("layout", [None, [0, 1, 2, 3]])
@pytest.mark.parametrize("routing", [None, "effgates"])
def test_the_plugins_keep_off_dead_pairs(level, layout, routing):
    dead = [(1, 2)] if layout else [(0, 1), (1, 2)]
    target, circuit = target_of(RING, dead=dead), qaoa(4, 1)
    options = {"optimization_level": level, "initial_layout": layout, "routing_method": routing}
    compiled = transpile(circuit, target=target, **options, **EXACT)
    assert_supported(compiled, target, circuit, dead)
    assert layout in (None, compiled.layout.initial_index_layout(True))


def test_dead_pairs_that_cannot_be_avoided_are_used_as_qiskit_does_with_a_warning():
    target, circuit = target_of(RING[:3], dead=[(1, 2)]), qaoa(4, 1)
    with pytest.warns(UserWarning, match=r"kept off the pairs .*error of 1"):
        assert_supported(transpile(circuit, target=target, **EXACT), target, circuit)
    with pytest.raises(eg.InputError, match="largest connected part has 2 qubits"):
        eg.compile(circuit, target)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    ("layout", "routing"), [("effgates", "effgates"), ("effgates", "basic"), (None, "effgates")]
)
def test_layout_and_routing_work_with_qiskits_other_stages(level, layout, routing):
    circuit = qaoa(4, 1)
    circuit.swap(0, 2)
    circuit.ccx(0, 1, 3)
    options = {"layout_method": layout, "routing_method": routing, "optimization_level": level}
    target = target_of(RING[:4])
    compiled = transpile(circuit, target=target, seed_transpiler=1, **options)
    assert_supported(compiled, target, circuit)


def test_they_need_only_a_coupling_map_and_save_gates_there():
    def count(method):
        options = {"layout_method": method, "routing_method": method, "seed_transpiler": 1}
        path, basis = CouplingMap.from_line(12), ["u", "cx"]
        return transpile(qaoa(12, 2), coupling_map=path, basis_gates=basis, **options).count_ops()[
            "cx"
        ]

    assert count("effgates") < 0.9 * count("sabre")
    assert transpile(qaoa(4, 1), layout_method="effgates", routing_method="effgates").layout is None


def test_the_benchmark_sets_both_compilers_side_by_side(tmp_path, capsys):
    (tmp_path / "mine.qasm").write_text(
        "OPENQASM 2.0; qreg q[3]; CX q[0], q[1]; CX q[1], q[2]; CX q[0], q[2];"
    )
    options = ["--backends", "fake_manila", "--only", "mine", "--repeats", "1", "--no-growth"]
    assert main(["--circuits", str(tmp_path), *options]) == 0
    (row,) = (line.split() for line in capsys.readouterr().out.splitlines() if "mine" in line)
    assert row[:3] == ["mine.qasm", "3", "routed"]
    assert int(row[4]) * float(row[7]) == pytest.approx(4, abs=0.05)
    assert main(["--backends", "ibm_fez"]) == 2


def test_gates_that_cannot_be_priced_are_reached_through_cx_or_refused_with_the_cause():
    def target(*basis):
        return Target.from_configuration(list(basis), 5, CouplingMap(RING))

    phases = target("rz", "sx", "x", "cp")
    assert_supported(eg.compile(qaoa(4, 1), phases, seed=1), phases, qaoa(4, 1))
    for lacking in (target("h", "t", "cx"), target("rz", "rx", "xx_plus_yy")):
        with pytest.raises(eg.InputError, match="backend's gates cannot express"):
            eg.compile(qaoa(4, 1), lacking, seed=1)
