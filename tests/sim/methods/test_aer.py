"""Aer as the reference for the other methods, and as the method for dynamic circuits."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.quantum_info import SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

import effgates as eg
from effgates.decoupling import decouple
from effgates.scheduling import start_times, steps_of
from effgates_sim import SimExecutor
from effgates_sim.methods.aer import _depolarizing, noisy_circuit
from effgates_sim.methods.aer_shots import decay_instruction
from effgates_sim.parts import parts_of
from tests.support.chains import (
    READOUT,
    T1,
    assert_drawn_from,
    chain,
    probabilities,
    random_circuit,
)
from tests.support.seeds import shifted


def _aer_probabilities(executor, circuit):
    model = executor._engine.model
    steps = steps_of(circuit, model.device)
    (part,), _ = parts_of(steps, start_times(steps)[0], model.device, model.zz, split=True)
    noisy = noisy_circuit(circuit, part, model)
    qubits = {noisy.find_bit(i.clbits[0]).index: i.qubits[0] for i in noisy if i.clbits}
    noisy.data = [instruction for instruction in noisy if not instruction.clbits]
    noisy.save_probabilities([qubits[clbit] for clbit in sorted(qubits)])
    return AerSimulator(method="density_matrix").run(noisy).result().data()["probabilities"]


@pytest.mark.parametrize(
    ("width", "ring", "method", "leakage"),
    [
        (2, False, "exact", False),
        (3, False, "exact", False),
        (3, False, "mpo", True),
        (5, False, "exact", True),
        (5, False, "mpo", True),
        (4, True, "exact", True),
        (4, True, "mpo", True),
    ],
)
def test_each_method_agrees_with_aers_density_matrix(width, ring, method, leakage):
    noise = set(SimExecutor.noise_sources) - {"readout"} - (set() if leakage else {"leakage"})
    executor = SimExecutor(chain(width, ring=ring), noise=noise, method=method, seed=1)
    executor.advance(40_000)
    circuit = QuantumCircuit(width, width)
    circuit.sx(0)
    circuit.ecr(0, 1)
    circuit.reset(0)
    circuit.compose(random_circuit(executor, 3, width), inplace=True)
    expected = _aer_probabilities(executor, circuit)
    np.testing.assert_allclose(probabilities(executor, circuit), expected, atol=1e-7)


@pytest.mark.parametrize(("t1", "t2"), [(1.0, 0.5), (1.0, 1.5), (1.0, 2.0), (np.inf, 1.0)])
def test_the_written_out_kraus_operators_are_aers_errors(t1, t2):
    ours = decay_instruction(1 / t1, 1 / t2 - 0.5 / t1, 0.3)
    assert SuperOp(ours) == SuperOp(thermal_relaxation_error(t1, t2, 0.3))
    assert SuperOp(_depolarizing(t2 / 4)) == SuperOp(depolarizing_error(t2 / 4, 1))


@pytest.mark.statistical
def test_aers_shots_and_readout_error_agree():
    executor = SimExecutor(chain(4, readout_errors=(0.05, 0.2)), seed=shifted(1))
    circuit = random_circuit(executor, 1, 0)
    (counts,) = executor.with_options(method="aer").run([circuit], 50_000)
    assert counts.simulation["method"] == "aer"
    assert_drawn_from(counts, probabilities(executor, circuit))


@pytest.mark.statistical
def test_parts_with_mid_circuit_measurement_are_independent_of_each_other():
    circuit = QuantumCircuit(5, 5)
    for qubit, clbit in [(0, 0), (2, 2)]:
        circuit.sx(qubit)
        circuit.measure(qubit, clbit)
        circuit.x(qubit)
        circuit.measure(qubit, clbit + 1)
    circuit.x(4)
    circuit.measure(4, 4)
    expected = np.zeros(32)
    expected[[0b10101, 0b10110, 0b11001, 0b11010]] = 1 / 4
    assert_drawn_from(
        SimExecutor(chain(5), noise=(), seed=shifted(1)).run([circuit], 1000)[0], expected
    )


@pytest.mark.statistical
def test_a_branch_follows_the_misread_bit():
    circuit = QuantumCircuit(2, 2)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    up, down = 0.2, 0.1
    executor = SimExecutor(chain(2, readout_errors=(up, down)), noise={"readout"}, seed=shifted(1))
    expected = [(1 - up) ** 2, up * down, (1 - up) * up, up * (1 - down)]
    assert_drawn_from(executor.run([circuit], 3000)[0], expected)


@pytest.mark.statistical
def test_a_bystander_decays_through_the_branch_that_is_taken():
    circuit = QuantumCircuit(3, 2)
    circuit.x(2)
    circuit.sx(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.delay(100, 0, unit="us")
    with otherwise:
        circuit.delay(20, 0, unit="us")
    circuit.measure(2, 1)
    short, long = np.exp(-np.array([20e-6, 100e-6]) / T1)
    (counts,) = SimExecutor(chain(3), noise={"relaxation"}, seed=shifted(1)).run([circuit], 2000)
    assert_drawn_from(counts, np.array([1 - short, 1 - long, short, long]) / 2)


def _while(circuit):
    with circuit.while_loop((0, 0)):
        circuit.sx(0)
        circuit.measure(0, 0)
    return "001"


def _for_with_a_variable(circuit):
    with circuit.for_loop([1, 3]) as turn:
        circuit.sx(1)
        circuit.rz(turn * np.pi / 2 - np.pi / 2, 1)
        circuit.sx(1)
    circuit.measure(1, 1)
    return "010"


def _for_with_a_break(circuit):
    with circuit.for_loop(range(4)):
        circuit.x(0)
        circuit.measure(0, 2)
        with circuit.if_test((2, 1)):
            circuit.break_loop()
    return "100"


def _switch_in_a_box(circuit):
    with circuit.box():
        circuit.x(1)
        circuit.measure(1, 1)
        with circuit.switch(circuit.cregs[0]) as case:
            with case(2):
                circuit.x(2)
            with case(case.DEFAULT):
                circuit.x(0)
    circuit.measure([0, 2], [0, 2])
    return "110"


def _store(circuit):
    circuit.x(2)
    circuit.measure(2, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    circuit.reset(2)
    with circuit.if_test((1, 1)), circuit.if_test(expr.logic_not(circuit.clbits[2])):
        circuit.ecr(2, 1)
    circuit.measure(2, 2)
    return "111"


@pytest.mark.parametrize(
    "build", [_while, _for_with_a_variable, _for_with_a_break, _switch_in_a_box, _store]
)
@pytest.mark.statistical
def test_control_flow_runs(build):
    circuit = QuantumCircuit(3, 3)
    outcome = build(circuit)
    executor = SimExecutor(chain(3), seed=shifted(1))
    assert executor.with_options(noise=()).run([circuit], 20) == [{outcome: 20}]
    # At most four readouts can spoil a shot, so 88 are expected or more, give or take 3.3.
    assert executor.run([circuit], 100)[0][outcome] > 100 * (1 - 4 * max(READOUT)) - 5 * 3.3


@pytest.mark.statistical
def test_aer_runs_a_decoupled_circuit_of_measured_pulses():
    executor = SimExecutor(chain(3), seed=shifted(1))
    device = eg.characterize(executor)
    logical = QuantumCircuit(3)
    logical.h(range(3))
    logical.rzz(0.7, 0, 1)
    logical.rzz(0.7, 1, 2)
    logical.rx(0.5, range(3))
    logical.measure_all()
    circuit = decouple(eg.compile(logical, device, seed=shifted(1)), device)
    assert "cr" in circuit.count_ops()
    (counts,) = executor.with_options(method="aer").run([circuit], 20_000)
    assert counts.simulation["method"] == "aer"
    assert_drawn_from(counts, probabilities(executor, circuit))
