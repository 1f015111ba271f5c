import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate, SwapGate
from qiskit.quantum_info import Operator, random_unitary

import effgates as eg
from effgates.files.openpulse import to_openpulse
from effgates.methods import scaled_device
from effgates.weyl import process_infidelity
from effgates_sim import SimExecutor, UnitaryExecutor

PAIR = (12, 17)


@pytest.fixture(scope="module")
def sim():
    return SimExecutor(seed=1)


@pytest.fixture(scope="module")
def device(sim):
    return scaled_device(sim, [PAIR[::-1]])


@pytest.fixture(scope="module")
def line(device):
    gate_sets = dict.fromkeys([(0, 1), (2, 1)], device[PAIR])
    return eg.Device(gate_sets, device.qubits[:3], timing=device.timing)


def pulses(circuit):
    return [item.operation for item in circuit.data if item.name == "ecr_scaled"]


def mixed_circuit(angle):
    circuit = QuantumCircuit(3)
    circuit.rzz(angle, 0, 1)
    circuit.unitary(random_unitary(4, seed=2), [1, 2])
    circuit.cp(-0.4, 1, 0)
    return circuit


@pytest.mark.parametrize("angle", [0.02, 0.3, 1.2])
def test_the_transmons_make_the_gate_that_is_claimed(sim, device, angle):
    gate = device[PAIR]["rzx"].native(angle)
    # The rotary tone shrinks with the gate, and averages static ZZ away only beyond about 250 ns.
    # Left whole, that turns the target about Z and ZZ by a quarter of its phase each.
    hertz = sim.device.with_crosstalk(sim.reported_zz()).static_zz[min(PAIR), max(PAIR)]
    limit = 2 * (math.pi * hertz * min(gate.duration, 250e-9) / 2) ** 2 + 3e-4
    assert process_infidelity(gate.unitary, sim.truth(PAIR, gate.pulse).unitary) < limit


def test_the_duration_law_is_within_the_grid_of_the_pulses(device):
    family, step = device[PAIR]["rzx"], device.timing.dt * device.timing.granularity
    for angle in np.linspace(0, math.pi / 2, 15):
        assert abs(family.native(angle).duration - family.duration_at(angle)) <= 2 * step + 1e-15


def test_three_pulses_give_any_gate_exactly(device):
    for seed in range(5):
        target = random_unitary(4, seed=seed).data
        circuit = device[PAIR].synthesize(target)
        assert len(pulses(circuit)) == 3
        assert np.abs(Operator(circuit).data - target).max() < 1e-10


def test_rzz_and_phase_swap_take_the_least_cross_resonance(device):
    rzz = RZZGate(-0.4).to_matrix()
    assert [p.pulse.angle for p in pulses(device[PAIR].synthesize(rzz))] == pytest.approx([0.4])
    swap = device[PAIR].synthesize(SwapGate().to_matrix() @ rzz)
    total = sum(p.pulse.angle for p in pulses(swap)) + math.pi / 2 * swap.count_ops().get("ecr", 0)
    assert swap.num_nonlocal_gates() == 3
    assert total == pytest.approx(3 * math.pi / 2 - 0.4)


def test_the_outer_echo_pulses_of_two_gates_cancel(line):
    star = eg.Device.uniform([(0, 1), (0, 2)], line[0, 1])
    circuit = QuantumCircuit(3)
    circuit.rzz(0.3, 0, 1)
    circuit.rzz(0.5, 0, 2)
    compiled = eg.compile(circuit, star, initial_layout=[0, 1, 2], seed=1)
    on_control = [item.name for item in compiled.data if compiled.qubits[0] in item.qubits]
    assert [name for name in on_control if name != "rz"] == ["ecr_scaled"] * 2


def test_circuits_compile_exactly_bound_or_not(line):
    angle, wanted = Parameter("angle"), Operator(mixed_circuit(0.7)).data
    for compiled in (
        eg.compile(mixed_circuit(0.7), line, seed=1),
        eg.compile(mixed_circuit(angle), line, seed=1).assign_parameters([0.7]),
        transpile(
            mixed_circuit(0.7),
            target=line.target,
            translation_method="effgates",
            optimization_level=1,
        ),
    ):
        assert set(compiled.count_ops()) <= {"rz", "sx", "x", "ecr", "ecr_scaled"}
        assert np.abs(Operator.from_circuit(compiled).data - wanted).max() < 1e-10


def test_devices_and_circuits_survive_files(device, line, tmp_path):
    device.save(tmp_path / "device.json")
    assert eg.Device.load(tmp_path / "device.json") == device
    compiled = eg.compile(mixed_circuit(0.7), line, seed=1)
    eg.write_circuit(compiled, tmp_path / "circuit.qasm")
    restored = eg.restore_native_gates(eg.read_circuit(tmp_path / "circuit.qasm"), line)
    angles = [sorted(p.pulse.angle for p in pulses(c)) for c in (compiled, restored)]
    assert len(angles[0]) == 5
    assert angles[0] == angles[1]
    distinct = {(i.qubits, i.operation.pulse) for i in compiled.data if i.name == "ecr_scaled"}
    assert to_openpulse(compiled, line).count("defcal ecr_scaled") == len(distinct)


def test_dead_pairs_are_named_and_bad_requests_refused(sim, device):
    assert "dead" in scaled_device(sim, [(25, 24)]).rejections[0].reason
    with pytest.raises(eg.InputError, match="pulse schedules"):
        scaled_device(UnitaryExecutor(RZZGate(0.5).to_matrix()))
    family = device[PAIR]["rzx"]
    with pytest.raises(eg.InputError, match="angle"):
        family.native(2.0)
    with pytest.raises(eg.InputError, match="the pulses make rzx"):
        replace(family, name="rzz")
    with pytest.raises(eg.InputError, match="no pulses"):
        replace(family, pulses=None).native(0.3)
