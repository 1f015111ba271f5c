from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import (
    CZGate,
    RZXGate,
    get_standard_gate_name_mapping,
    iSwapGate,
    qaoa_ansatz,
)
from qiskit.quantum_info import SparsePauliOp

import effgates as eg
from tests.support.compiling import (
    ECR,
    assert_runs_on,
    distance,
    line,
    natives,
    rough_pulse,
    synthesized,
)

T = Parameter("t")
OFFSETS = [0, 1e-16, 3e-15, 1e-12, 1e-8, 1e-4]
ANYWHERE = [
    turns * np.pi / 2 + sign * offset
    for turns in (-4, -1, 0, 1, 2)
    for sign in (-1, 1)
    for offset in (0, 1e-16, 1e-12, 1e-8, 0.7)
]
PARAMETRIZED = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if gate.params and name != "delay"
}


def rzx(name, angle, duration):
    return eg.NativeGate(name, RZXGate(angle).to_matrix(), duration)


HALF, THIRD = rzx("half", np.pi / 4, 320e-9), rzx("third", np.pi / 6, 200e-9)
HERON = [
    eg.NativeGate("cz", CZGate().to_matrix(), 7e-8),
    eg.GateFamily("rzz", (0, np.pi / 2), 7e-8),
]
SCALED = eg.GateFamily("rzx", (0.3, 1.0), ((0.3, 100e-9), (1.0, 400e-9)))


def rotation(angle=T):
    circuit = QuantumCircuit(2)
    circuit.rzz(angle, 0, 1)
    return circuit


def assert_exact(compiled, circuit, device, values):
    for value in values:
        bound = compiled.assign_parameters([value] * compiled.num_parameters)
        assert_runs_on(bound, device)
        assert distance(bound, circuit.assign_parameters([value] * circuit.num_parameters)) < 1e-11


@pytest.mark.parametrize("name", PARAMETRIZED)
def test_every_standard_gate_is_exact_for_every_binding(name):
    gate, device, circuit = PARAMETRIZED[name], line(2), QuantumCircuit(2)
    params = [(index + 1) * T + 0.2 * index for index in range(len(gate.params))]
    circuit.append(gate.base_class(*params), range(gate.num_qubits))
    compiled = synthesized(circuit, device)
    assert_exact(compiled, circuit, device, [0, 1e-9, -0.7, np.pi / 2, np.pi, 8])
    if name in ("rxx", "ryy", "rzz", "rzx", "cp", "cu1", "crx", "cry", "crz"):
        assert natives(compiled) == ["cr", "cr"]


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ([ECR], ["ecr"] * 2),
        ([ECR, HALF], ["half"] * 2),
        ([ECR, rough_pulse()], ["cr"] * 2),
        ([rzx("nearly", np.pi / 2 - 1e-7, 6e-7)], ["nearly"] * 2),
        ([THIRD], ["third"] * 4),
        (HERON, ["rzz"]),
        ([SCALED], ["rzx"] * 2),
        ([eg.GateFamily("ryy", (-0.6, 0.6), 1e-7)], ["ryy"] * 3),
        ([eg.NativeGate("iswap", iSwapGate().to_matrix(), 5e-8)], ["iswap"] * 4),
    ],
)
def test_without_a_range_every_angle_is_covered(gates, expected):
    device = line(2, gates)
    compiled = synthesized(rotation(), device)
    assert natives(compiled) == expected
    assert_exact(compiled, rotation(), device, ANYWHERE)


@pytest.mark.parametrize(
    ("gates", "ends", "expected"),
    [
        ([ECR, HALF, THIRD], (0, np.pi / 3), ["third"] * 2),
        ([ECR, HALF, THIRD], (2 * np.pi / 3, 4 * np.pi / 3), ["third"] * 2),
        ([ECR, HALF, THIRD], (np.pi / 12, 5 * np.pi / 12), ["third", "half"]),
        ([ECR, HALF, THIRD], (-5 * np.pi / 12, -np.pi / 12), ["third", "half"]),
        ([ECR, HALF, THIRD], (0, 1.2), ["half"] * 2),
        ([THIRD], (0, np.pi / 2), ["third"] * 3),
        (HERON, (0, np.pi / 2), ["rzz"]),
        (HERON, (np.pi / 2, np.pi), ["rzz"]),
        ([SCALED], (-1.0, -0.3), ["rzx"]),
        ([SCALED], (0, 0.4), ["rzx"] * 2),
        ([SCALED], (0.5, 0.5), ["rzx"]),
    ],
)
def test_a_range_allows_shorter_gates_and_is_exact_up_to_its_ends(gates, ends, expected):
    device, (low, high) = line(2, gates), ends
    compiled = synthesized(rotation(), device, parameter_ranges={T: ends})
    assert natives(compiled) == expected
    values = [*(low + step for step in OFFSETS), *(high - step for step in OFFSETS)]
    assert_exact(compiled, rotation(), device, np.clip([*values, (low + high) / 2], low, high))


@pytest.mark.parametrize("ends", [(0, 1), (0.3, 1.3)])
def test_a_binding_outside_its_range_is_exact_or_refused(ends):
    device = line(2, [HALF, THIRD])
    compiled = synthesized(rotation(), device, parameter_ranges={"t": ends})
    refused = 0
    for value in [*np.arange(-24, 25) * np.pi / 12, 1.04]:
        try:
            assert_exact(compiled, rotation(), device, [value])
        except RuntimeError:
            refused += 1
            assert not ends[0] <= value <= ends[1]
    assert refused > 0


def test_a_family_gets_the_parameter_itself():
    compiled = synthesized(rotation(), line(2, HERON), parameter_ranges={T: (0, np.pi / 2)})
    assert [(step.name, step.params) for step in compiled] == [("rzz", [T])]


def test_ranges_follow_linear_expressions_of_vectors():
    theta, device = ParameterVector("theta", 2), line(2, [ECR, THIRD])
    ranges = {theta: (0, 0.3)}
    for angle, count in ((theta[0] - 3 * theta[1], 2), (4 * theta[0], 3), (theta[0].sin(), 4)):
        compiled = synthesized(rotation(angle), device, parameter_ranges=ranges)
        assert natives(compiled) == ["third"] * count
        assert_exact(compiled, rotation(angle), device, [0, 0.1, 0.3])


@pytest.mark.parametrize("name", ["rz", "p"])
def test_a_rotation_written_with_cx_gates_is_recognized(name):
    device, circuit = line(2), QuantumCircuit(2)
    for _ in range(2):
        circuit.cx(0, 1)
        getattr(circuit, name)(T, 1)
    circuit.cx(0, 1)
    compiled = synthesized(circuit, device)
    assert_exact(compiled, circuit, device, [0, 0.4])
    del circuit.data[3:]
    assert natives(synthesized(circuit, line(2, HERON))) == ["rzz"]


def test_one_pulse_rotations_need_a_range_within_zero_and_pi():
    device = replace(line(2), qubits=(eg.Qubit(rx_duration=3e-8),) * 2)
    circuit = QuantumCircuit(1)
    circuit.ry(T, 0)
    for ranges, count in (({T: (0, np.pi)}, 1), (None, 2)):
        compiled = synthesized(circuit, device, parameter_ranges=ranges)
        assert compiled.count_ops()["rx"] == count
        assert_exact(compiled, circuit, device, [0, 1, np.pi])


@pytest.mark.parametrize("shared", [True, False])
def test_a_global_phase_of_many_terms_is_exact(shared):
    values = np.random.default_rng(1).uniform(-7, 7, 4 if shared else 120)
    theta, circuit = ParameterVector("theta", len(values)), QuantumCircuit(2)
    circuit.global_phase = theta[0] - theta[1]
    for step in range(60):
        first, second = theta[2 * step % len(theta)], theta[(2 * step + 1) % len(theta)]
        circuit.rzz(first * (1 + step / 7), 0, 1)
        circuit.cp(first - step * second + 0.1, 0, 1)
        circuit.rx(0.3, 0)
    bound = synthesized(circuit, line(2)).assign_parameters(values)
    assert distance(bound, circuit.assign_parameters(values)) < 1e-10


def test_a_phase_that_is_slow_to_bind_is_announced_and_a_range_avoids_it():
    circuit = QuantumCircuit(2)
    for step in range(501):
        circuit.rzz(T / (step + 1), 0, 1)
    with pytest.warns(UserWarning, match="parameter_ranges"):
        synthesized(circuit, line(2, HERON))
    ranged = synthesized(circuit, line(2, HERON), parameter_ranges={T: (0, 1)})
    assert isinstance(ranged.global_phase, float)


def test_a_routed_ansatz_compiles_once():
    circuit = qaoa_ansatz(SparsePauliOp(["ZZI", "IZZ", "ZIZ"], [1, 0.5, -2]), reps=2)
    device = line(3)
    compiled = eg.compile(circuit, device, seed=1)
    assert compiled.parameters == circuit.parameters
    assert_exact(compiled, circuit, device, [0, 0.3, -2])


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"typo": (0, 1)}, "names typo"),
        ({T: (1, 0)}, "high end"),
        ({T: (0, np.nan)}, "high end"),
        ({T: 1}, r"must be \(low, high\)"),
        ({3: (0, 1)}, "a parameter or a name"),
        ((0, 1), "must map"),
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(eg.InputError, match=message):
        eg.compile(rotation(), line(2), parameter_ranges=ranges)
