import pickle
from dataclasses import replace

import numpy as np
import pytest
from gulps.decomposition import GulpsDecomposer
from gulps.transpiler import GulpsDecompositionPass
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import (
    CZGate,
    ECRGate,
    RZXGate,
    UnitaryGate,
    iSwapGate,
    quantum_volume,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from effgates import Device, EfficientSynthesis, GateFamily, GateSet, InputError, NativeGate, Qubit
from effgates.pulses import Pulse, PulseGate
from effgates.synthesis.emission import writer as emission_writer
from tests.support.compiling import (
    ECR,
    LOCAL,
    assert_runs_on,
    distance,
    line,
    natives,
    pulses,
    rough_pulse,
    synthesized,
)

CZ = NativeGate("cz", CZGate().to_matrix(), 70e-9)
GATE_SETS = {
    "pulse": [ECR, rough_pulse()],
    "heron": [CZ, GateFamily("rzz", (0, np.pi / 2), 70e-9)],
    "cz": [CZ],
    "scaled": [GateFamily("rzx", (0.2, 1.0), ((0.2, 100e-9), (1.0, 400e-9)))],
    "iswap": [NativeGate("iswap", iSwapGate().to_matrix(), 50e-9)],
}


def complete(width, gates):
    pairs = [(a, b) for a in range(width) for b in range(a)]
    return Device.uniform(pairs, GateSet(gates, LOCAL))


@pytest.mark.parametrize("name", GATE_SETS)
@pytest.mark.parametrize("seed", range(3))
def test_random_circuits_are_exact(name, seed):
    circuit, device = random_circuit(4, 8, seed=seed), complete(4, GATE_SETS[name])
    circuit.global_phase = 0.4
    compiled = synthesized(circuit, device)
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10


@pytest.mark.parametrize("angle", [np.pi / 2**15, 1e-7, 1e-10])
@pytest.mark.parametrize("name", ["cp", "rzz", "rx", "rz"])
def test_tiny_rotations_stay(name, angle):
    circuit = QuantumCircuit(2)
    getattr(circuit, name)(angle, *range(2 if name in ("cp", "rzz") else 1))
    assert distance(synthesized(circuit, line(2)), circuit) < angle / 100


def test_a_block_is_maximal():
    circuit = QuantumCircuit(3)
    for step in range(6):
        circuit.cx(step % 2, 1 - step % 2)
        circuit.u(0.3 + step, 0.5, 0.9, 0)
        circuit.h(2)
    assert len(natives(synthesized(circuit, line(3, [ECR])))) == 3


def test_blocks_join_across_a_block_that_cancels():
    half = QuantumCircuit(4)
    for qubit in (0, 1, 2, 1):
        half.unitary(random_unitary(4, seed=qubit), (qubit, qubit + 1))
    circuit = half.copy()
    circuit.x(0)
    circuit.x(0)
    circuit.compose(half.inverse(), inplace=True)
    circuit.s(3)
    compiled = synthesized(circuit, line(4))
    assert (natives(compiled), pulses(compiled)) == ([], 0)
    assert distance(compiled, circuit) < 1e-10


def test_repeated_blocks_are_solved_once(monkeypatch):
    sizes, original = [], GateSet.synthesize_many

    def counted(self, targets, **options):
        sizes.append(len(targets))
        return original(self, targets, **options)

    monkeypatch.setattr(GateSet, "synthesize_many", counted)
    circuit = QuantumCircuit(3)
    for step in range(10):
        circuit.rx(0.1 * step, range(3))
        circuit.rzz(0.4, 1, 0)
        circuit.rzz(0.4, 1, 2)
    synthesized(circuit, line(3, [ECR]))
    assert sizes == [1]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_each_block_takes_the_cheaper_direction(order):
    short = GateSet([rough_pulse(zx=0.3, name="short", duration=100e-9)], LOCAL)
    device = Device({(0, 1): GateSet([ECR], LOCAL), (1, 0): short}, (Qubit(),) * 2)
    circuit = QuantumCircuit(2)
    circuit.rzx(0.2, *order)
    circuit.barrier()
    circuit.cx(*order)
    compiled = synthesized(circuit, device)
    assert natives(compiled) == ["short", "short", "ecr"]
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10


def test_a_measured_ecr_is_not_taken_for_the_ideal_one():
    measured = NativeGate("ecr", RZXGate(0.02).to_matrix() @ ECRGate().to_matrix(), 660e-9)
    device, circuit = line(2, [measured]), QuantumCircuit(2)
    circuit.ecr(1, 0)
    compiled = synthesized(circuit, device)
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10
    again = synthesized(compiled, line(2, [ECR]))
    assert natives(again) == ["ecr"]
    assert distance(again, circuit) < 1e-10


def test_a_native_gate_compiles_to_itself():
    device, circuit = line(2), QuantumCircuit(2)
    circuit.append(device[1, 0]["cr"].instruction, (1, 0))
    compiled = synthesized(circuit, device)
    assert (natives(compiled), pulses(compiled)) == (["cr"], 0)


@pytest.mark.parametrize("name", ["barrier", "measure", "reset", "delay"])
def test_nothing_crosses_an_instruction_that_is_not_a_gate(name):
    circuit = QuantumCircuit(2, 1)
    circuit.cx(0, 1)
    getattr(circuit, name)(*{"measure": (1, 0), "delay": (32, 1)}.get(name, (1,)))
    circuit.cx(0, 1)
    compiled = synthesized(circuit, line(2, [ECR]))
    names = [step.name for step in compiled if step.name not in ("rz", "sx", "x")]
    assert names == ["ecr", name, "ecr"]


def test_nested_control_flow_uses_the_pairs_that_it_runs_on():
    device, circuit = line(4), QuantumCircuit(4, 2)
    flag = circuit.add_var("flag", False)
    inner = QuantumCircuit(2, global_phase=0.2)
    inner.unitary(random_unitary(4, seed=1), (0, 1))
    circuit.measure(0, 0)
    circuit.store(flag, expr.lift(circuit.clbits[0]))
    with circuit.for_loop(range(3)) as step:
        circuit.rzz(0.1 * step, 1, 2)
        circuit.if_else(flag, inner, inner.inverse(), (3, 2), ())
        with circuit.while_loop((0, 1)):
            circuit.cz(0, 1)
            circuit.break_loop()
    with circuit.switch(circuit.cregs[0]) as case, case(1), circuit.box():
        circuit.swap(2, 3)
    compiled = synthesized(circuit, device)
    assert_runs_on(compiled, device)
    (loop,) = compiled.get_instructions("for_loop")
    (branch,) = loop.operation.blocks[0].get_instructions("if_else")
    assert distance(branch.operation.blocks[0], inner) < 1e-10
    assert distance(branch.operation.blocks[1], inner.inverse()) < 1e-10
    assert not compiled.parameters


def test_a_pulse_of_the_pair_is_played_as_it_is():
    circuit = QuantumCircuit(2)
    circuit.append(PulseGate(Pulse("cr", 320e-9)), (1, 0))
    assert synthesized(circuit, line(2)) == circuit


def test_one_pulse_qubits_get_rx_between_zero_and_pi():
    device = complete(4, GATE_SETS["heron"])
    device = replace(device, qubits=(Qubit(rx_duration=30e-9),) * 3 + (Qubit(),))
    circuit = quantum_volume(4, seed=1)
    compiled = synthesized(circuit, device)
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10
    angles = [step.params[0] for step in compiled.get_instructions("rx")]
    assert 0 < min(angles) < max(angles) <= np.pi
    assert len(angles) <= 2 * len(natives(compiled)) + 3


def test_a_fifth_fewer_pulses_than_gulps_on_quantum_volume():
    pulse, circuit = rough_pulse(), quantum_volume(12, seed=1)
    device = Device.uniform(CouplingMap.from_full(12), GateSet([ECR, pulse], LOCAL))
    decomposer = GulpsDecomposer([ECRGate(), UnitaryGate(pulse.unitary)], [780.0, 440.0])
    basis = Optimize1qGatesDecomposition(["rz", "sx", "x"])
    theirs = PassManager([GulpsDecompositionPass(decomposer), basis]).run(circuit)
    assert pulses(synthesized(circuit, device)) <= 0.8 * pulses(theirs)


def test_controls_need_no_pulse_in_an_ising_layer():
    circuit = QuantumCircuit(2)
    circuit.rzz(-0.42, 1, 0)
    compiled = synthesized(circuit, line(2, [NativeGate("cr", RZXGate(0.83).to_matrix(), 3e-7)]))
    assert pulses(compiled) == 2


def test_approximation_reports_what_it_cost():
    device = line(2, [replace(ECR, error=0.01)])
    circuit = QuantumCircuit(2, metadata={"mine": 1})
    circuit.rzz(0.01, 0, 1)
    compiled = synthesized(circuit, device, approximate=True)
    overlap = np.vdot(Operator(compiled).data, Operator(circuit).data) / 4
    assert natives(compiled) == []
    average = 0.8 * (1 - abs(overlap) ** 2)
    assert compiled.metadata["approximation_infidelity"] == pytest.approx(average)
    assert circuit.metadata == {"mine": 1} == synthesized(circuit, device).metadata


def test_a_pickled_pass_and_the_python_writer_give_the_same_circuit(monkeypatch):
    circuit, synthesis = quantum_volume(2, seed=1), EfficientSynthesis(line(2))
    assert emission_writer._c_binding(True) is not None
    expected = synthesis(circuit)
    monkeypatch.setattr(emission_writer, "_c_binding", lambda to_dag: None)
    assert pickle.loads(pickle.dumps(synthesis))(circuit) == expected


@pytest.mark.parametrize("width", [0, 1])
def test_empty_circuits_keep_their_phase(width):
    compiled = synthesized(QuantumCircuit(width, global_phase=1), line(2))
    assert (len(compiled), compiled.global_phase) == (0, 1)


@pytest.mark.parametrize(
    ("gate", "qubits", "message"),
    [
        (CZGate(), (0, 2), "does not couple"),
        (CZGate(), (1, 2), "only with dead gates"),
        (Gate("mystery", 2, []), (0, 1), "no matrix or definition"),
        (Gate("mystery", 1, []), (0,), "no matrix or definition"),
        (UnitaryGate(np.diag([1, 2]), check_input=False), (0,), "from unitary"),
        (UnitaryGate(np.diag([1, 1, 1, 2]), check_input=False), (0, 1), "from unitary"),
    ],
)
def test_what_cannot_be_compiled_is_named(gate, qubits, message):
    device = line(3).with_gate_sets({(1, 2): GateSet([replace(ECR, error=1)])})
    circuit = QuantumCircuit(3)
    circuit.append(gate, qubits)
    with pytest.raises(InputError, match=message):
        synthesized(circuit, device)
