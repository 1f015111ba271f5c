import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RZXGate

from effgates import GateFamily, GateSet, InputError, NativeGate, recommend_angles
from tests.support.seeds import shifted

CX = np.pi / 2
GATES = GateSet([NativeGate("cx", CXGate(), 660e-9)], local_duration=120e-9)
FAMILY = GateFamily("rzx", (0, CX), [(0, 0), (CX, 660e-9)])


def exact_cost(angles):
    pulses = [NativeGate(f"p{a}", RZXGate(a), FAMILY.duration_at(a)) for a in angles]
    return GATES.with_gates(*pulses).coverage.expected_cost


@pytest.mark.statistical
def test_one_pulse_for_haar_targets_is_half_a_cx():
    # The cost is flat at its minimum, so the search's seed moves the angle, by 0.004 CX (1 sigma).
    (angle,) = recommend_angles(GATES, FAMILY, 1, seed=shifted(0)).angles
    assert angle / CX == pytest.approx(0.515, abs=0.02)


@pytest.mark.statistical
def test_two_pulses_for_haar_targets_just_beat_a_half_and_a_third_of_a_cx():
    result = recommend_angles(GATES, FAMILY, 2, seed=shifted(0))
    # Over seeds the angles scatter by 0.01 CX and the ratio by 0.0003. (0.5, 0.33) would fail.
    assert np.array(result.angles) / CX == pytest.approx([0.585, 0.42], abs=0.05)
    assert result.cost == pytest.approx(exact_cost(result.angles), rel=2e-3)
    assert 1.01 < exact_cost([CX / 2, CX / 3]) / result.cost < 1.02
    assert result.baseline_cost == pytest.approx(3 * 780e-9)
    assert result.continuous_cost == pytest.approx(3 * 120e-9 + 1.5 * 660e-9, rel=1e-3)


def chain(*angles):
    circuit = QuantumCircuit(len(angles) + 1)
    for qubit, angle in enumerate(angles):
        circuit.cx(qubit, qubit + 1)
        circuit.rz(angle, qubit + 1)
        circuit.cx(qubit, qubit + 1)
    circuit.measure_all()
    return circuit


@pytest.mark.statistical
def test_a_workload_gets_the_angles_that_it_repeats():
    result = recommend_angles(GATES, FAMILY, 2, [chain(0.4, 0.4), chain(0.9)], seed=shifted(0))
    assert result.angles == pytest.approx([0.9, 0.4], abs=1e-12)
    assert result.excess == pytest.approx(0, abs=1e-9)


@pytest.mark.statistical
def test_a_rough_pulse_is_aimed_just_past_half_the_angle():
    result = recommend_angles(GATES, FAMILY, 1, chain(1.0), spread=0.05, seed=shifted(0))
    pair_of_pulses = 2 * (120e-9 + FAMILY.duration_at(0.55))
    assert result.angles == pytest.approx([0.55])
    assert result.cost == pytest.approx(pair_of_pulses)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((GATES, FAMILY, 0), "budget"),
        ((FAMILY, GATES, 1), "GateSet and a GateFamily"),
        ((GATES, GateFamily("rzz", (-1, 0), 1), 1), "no angle"),
        ((GATES, FAMILY, 1, QuantumCircuit(2)), "no two-qubit gates"),
        ((GATES, FAMILY, 1, chain(Parameter("t"))), "bind the parameters"),
        ((GATES, FAMILY, 1, "qft"), "Qiskit circuits"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        recommend_angles(*arguments)
