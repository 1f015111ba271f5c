from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.decoupling import decouple
from effgates.scheduling import start_times, steps_of
from effgates_sim import SimExecutor
from tests.support.chains import ZZ, chain, inverse_qft, on_line, random_circuit


def _timed(circuit, device):
    steps = steps_of(circuit, device)
    return list(zip(start_times(steps)[0], steps, strict=True))


@pytest.mark.parametrize("timing", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_operator_and_the_time_of_every_gate_stay(seed, timing):
    executor = SimExecutor(chain(4))
    device = executor.device if timing else replace(executor.device, timing=None)
    circuit = random_circuit(executor, 3, seed, pulses=False)
    if not timing:
        circuit.data = [item for item in circuit if item.name != "delay"]
    result = decouple(circuit, device)
    assert result.count_ops()["x"] > circuit.count_ops().get("x", 0)
    before, after = (
        sorted(
            (t, s.name, s.qubits)
            for t, s in _timed(c, device)
            if s.name in ("sx", "ecr", "measure")
        )
        for c in (circuit, result)
    )
    assert before == after
    operators = [Operator(c.remove_final_measurements(inplace=False)) for c in (circuit, result)]
    assert operators[0] == operators[1]


def test_the_layout_stays_and_pulses_are_on_the_timing_grid():
    device = SimExecutor(chain(5)).device
    compiled = eg.compile(inverse_qft("10110").measure_all(inplace=False), device, seed=1)
    result = decouple(compiled, device)
    assert result.layout == compiled.layout
    assert result.count_ops()["delay"]
    assert all(start % 4000 == 0 for start, step in _timed(result, device) if step.name == "x")


@pytest.mark.parametrize("wait", [3e-6, 30e-6])
def test_zz_and_detuning_between_idle_neighbours_cancel(wait):
    executor = SimExecutor(chain(4), noise={"zz", "coherent"}, seed=1)
    executor.advance(86400)
    circuit = QuantumCircuit(4)
    circuit.sx(range(4))
    circuit.delay(wait, unit="s")
    circuit.sx(range(4))
    circuit.measure_all()
    assert executor.distribution(circuit).probability("1111") < 0.5
    assert executor.distribution(decouple(circuit, executor.device)).probability("1111") > 0.99


def test_it_helps_a_real_circuit():
    executor = SimExecutor(chain(6), noise={"zz"})
    circuit = on_line(inverse_qft("101010"), executor.device, range(6))
    bare, decoupled = (
        executor.distribution(c).probability("101010")
        for c in (circuit, decouple(circuit, executor.device))
    )
    assert 1 - decoupled < (1 - bare) / 2


def test_ground_states_short_waits_and_control_flow_are_left_alone():
    device = SimExecutor(chain(3)).device
    circuit = QuantumCircuit(3, 1)
    circuit.delay(5, 0, unit="us")
    circuit.x([0, 1])
    circuit.delay(0.3, 0, unit="us")
    circuit.reset(0)
    circuit.delay(5, 0, unit="us")
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(5, 2, unit="us")
    circuit.x(1)
    assert decouple(circuit, device) == circuit


def test_bad_input_is_named():
    device = SimExecutor(chain(2)).device
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(5, 0, unit="us")
    circuit.x(0)
    with pytest.raises(eg.InputError, match="period"):
        decouple(circuit, device, period=0)
    with pytest.raises(eg.InputError, match="QuantumCircuit"):
        decouple([circuit], device)
    with pytest.raises(eg.InputError, match="sx_duration of qubit 0"):
        decouple(circuit, replace(device, qubits=(eg.Qubit(),) * 2))


@pytest.mark.parametrize("gates", [1, 2, 3])
def test_a_spectator_is_not_echoed_in_step_with_its_neighbours_gates(gates):
    """Qubit 1 waits beside the control of some ECR gates, whose echoes already cancel their ZZ."""
    executor = SimExecutor(chain(4), noise={"zz"})
    circuit = QuantumCircuit(4, 1)
    circuit.sx([1, 2])
    circuit.barrier()
    for _ in range(gates):
        circuit.ecr(2, 3)
    circuit.barrier()
    circuit.sx(1)
    circuit.measure(1, 0)
    loss = executor.distribution(decouple(circuit, executor.device)).probability("0")
    # In step, each gate would leave a ZZ rotation of pi ZZ T.
    assert loss < (np.pi * ZZ * 660e-9 / 2) ** 2 / 4
