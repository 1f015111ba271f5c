import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import ECRGate, RZXGate, quantum_volume
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import RemoveIdentityEquivalent

import effgates as eg
from effgates.pulses import Timing
from tests.support.compiling import (
    ECR,
    LOCAL,
    assert_runs_on,
    distance,
    line,
    natives,
    rough_pulse,
    synthesized,
)

LEVELS = range(4)


def uneven(width=5):
    """Every pair has its own pulse, its own measured ecr and its own errors."""
    gate_sets = {}
    for index, pair in enumerate(line(width).pairs):
        measured = RZXGate(0.01 * index).to_matrix() @ ECRGate().to_matrix()
        ecr = eg.NativeGate("ecr", measured, 660e-9, 0.004 * (index + 1))
        gate_sets[pair] = eg.GateSet([ecr, rough_pulse(index, error=0.02 / (index + 1))], LOCAL)
    qubit = eg.Qubit(sx_duration=60e-9, sx_error=3e-4, readout_duration=1e-6)
    return eg.Device(gate_sets, (qubit,) * width, timing=Timing(0.5e-9, 8, 16))


def through_qiskit(circuit, device, level, **options):
    options |= {"translation_method": "effgates", "seed_transpiler": 1}
    return transpile(circuit, target=device.target, optimization_level=level, **options)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    "device",
    [
        uneven(),
        line(4, [ECR, rough_pulse()]),
        line(4, [rough_pulse()]),
        line(4, [eg.GateFamily("rzz", (0, 1), 1e-7)]),
    ],
    ids=["uneven", "uniform", "pulse", "family"],
)
def test_transpile_gives_the_gates_of_each_pair(device, level):
    circuit = quantum_volume(3, seed=1)
    circuit.ccx(0, 1, 2)
    compiled = through_qiskit(circuit, device, level)
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("device", [uneven(), line(5, [ECR, rough_pulse(zx=0.4, duration=5e-8)])])
def test_later_stages_leave_the_translation_alone(device, level):
    circuit = quantum_volume(3, seed=2)
    circuit.rz(1e-7, 0)
    manager = generate_preset_pass_manager(
        level, target=device.target, translation_method="effgates", seed_transpiler=1
    )
    whole = manager.run(circuit)
    manager.optimization = None
    assert whole == manager.run(circuit)


@pytest.mark.parametrize("level", LEVELS)
def test_the_exact_first_stage_keeps_tiny_rotations(level):
    circuit = QuantumCircuit(2)
    circuit.cp(np.pi / 2**25, 0, 1)
    assert (
        distance(through_qiskit(circuit, line(2), level, init_method="effgates"), circuit) < 1e-12
    )


@pytest.mark.parametrize("level", LEVELS)
def test_parameters_and_control_flow_pass_through_transpile(level):
    device, circuit = uneven(3), QuantumCircuit(3, 1)
    circuit.cp(Parameter("t"), 0, 2)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(1, 2)
    compiled = through_qiskit(circuit, device, level)
    assert_runs_on(compiled, device)
    assert compiled.parameters == circuit.parameters


def test_a_users_own_later_passes_still_run():
    manager = generate_preset_pass_manager(1, target=line(2).target, translation_method="effgates")
    circuit = QuantumCircuit(2)
    circuit.rz(1e-9, 0)
    assert len(manager.run(circuit)) == 1
    manager.post_optimization = PassManager([RemoveIdentityEquivalent()])
    assert len(manager.run(circuit)) == 0


def test_approximation_degree_turns_approximation_on():
    device, circuit = line(2, [replace(ECR, error=0.01)]), QuantumCircuit(2)
    circuit.rzz(0.01, 0, 1)
    assert natives(through_qiskit(circuit, device, 1)) == ["ecr", "ecr"]
    assert natives(through_qiskit(circuit, device, 1, approximation_degree=None)) == []


def test_qiskit_can_schedule_the_result():
    device, circuit = uneven(2), QuantumCircuit(2)
    circuit.append(device[1, 0]["cr"].instruction, (1, 0))
    compiled = through_qiskit(circuit, device, 0, scheduling_method="alap")
    assert compiled.estimate_duration(device.target) == pytest.approx(320e-9)


def test_the_target_lists_working_gates_with_their_figures():
    target = uneven(4).with_gate_sets({(2, 3): eg.GateSet([replace(ECR, error=1)])}).target
    assert sorted(target.build_coupling_map()) == [(1, 0), (1, 2)]
    assert (target["cr"][1, 2].duration, target["cr"][1, 2].error) == (320e-9, 0.01)
    assert not hasattr(target.operation_from_name("ecr"), "__array__")
    assert line(3).target.operation_from_name("ecr") == ECRGate()


def test_targets_and_pass_managers_survive_copying():
    device, circuit = uneven(2), quantum_volume(2, seed=1)
    for target in (pickle.loads(pickle.dumps(device.target)), copy.deepcopy(device.target)):
        manager = generate_preset_pass_manager(0, target=target, translation_method="effgates")
        translation = pickle.loads(pickle.dumps(manager.translation))
        assert translation.run(circuit) == synthesized(circuit, device)


def test_any_backend_can_use_the_plugin():
    backend = GenericBackendV2(3, ["rz", "sx", "x", "cz"], coupling_map=[[0, 1], [1, 2]], seed=1)
    circuit = quantum_volume(3, seed=1)
    compiled = transpile(circuit, backend, translation_method="effgates", seed_transpiler=1)
    assert set(natives(compiled)) == {"cz"}
    assert distance(compiled, circuit) < 1e-10
    with pytest.raises(eg.InputError, match="needs target"):
        transpile(circuit, basis_gates=["u", "cx"], translation_method="effgates")


def test_a_target_whose_gates_work_on_every_pair():
    target, circuit = (
        Target.from_configuration(["rz", "sx", "x", "cz"], 3),
        quantum_volume(3, seed=1),
    )
    compiled = transpile(circuit, target=target, translation_method="effgates")
    assert set(natives(compiled)) == {"cz"}
    assert distance(compiled, circuit) < 1e-10


@pytest.mark.parametrize("level", [2, 3])
def test_qiskits_own_first_stage_costs_no_two_qubit_time(level):
    circuit = QuantumCircuit(3)
    for qubit in (0, 1, 0):
        circuit.cx(qubit, qubit + 1)
        circuit.rz(0.4, qubit + 1)
        circuit.cx(qubit, qubit + 1)
        circuit.rx(0.3, circuit.qubits)
    compiled = through_qiskit(circuit, line(3), level)
    assert natives(compiled) == ["cr"] * 6
    assert distance(compiled, circuit) < 1e-10
