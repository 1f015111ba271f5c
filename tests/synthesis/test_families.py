import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit.library import CZGate, SwapGate
from qiskit.quantum_info import Operator

from effgates import GateFamily, GateSet, NativeGate
from tests.support.geometry import (
    CHAMBER_CORNERS,
    HALF_PI,
    can,
    disguised,
    gate_at,
    haar,
    points_near,
    seeds,
)
from tests.support.plain_synthesis import plain_coordinates

RANGES = [(0, HALF_PI), (0, 0.6), (0.4, 1.2), (-1.0, -0.3), (-0.5, 2.5), (2.0, 4.0)]


@given(
    st.sampled_from(["rzz", "rzx", "rxx", "ryy"]),
    st.sampled_from(RANGES),
    st.sampled_from([(), (HALF_PI, 0, 0), (0.7, 0.7, 0), (0.9, 0.5, -0.2)]),
    points_near(CHAMBER_CORNERS),
    seeds,
)
def test_exact_in_range_and_no_dearer_than_any_grid_of_angles(name, angles, fixed, point, seed):
    family = GateFamily(name, angles, [(a, 0.5 + abs(a)) for a in (-7, 0, 7)])
    others = [gate_at("fixed", fixed, 1.7)] if fixed else []
    target = disguised(point, seed)
    batch = GateSet([family, *others], 0.2).synthesize_many([target])
    circuit = batch[0]
    assert np.abs(Operator(circuit).data - target).max() < 1e-10
    emitted = [item.params[0] for item in circuit.data if item.name == name]
    assert all(angles[0] <= angle <= angles[1] for angle in emitted)
    spent = sum(0.7 + abs(a) for a in emitted) + 1.9 * circuit.count_ops().get("fixed", 0)
    assert batch.durations[0] == pytest.approx(spent)

    grid = [
        NativeGate(f"at{n}", family.instruction(angle), family.duration_at(angle))
        for n, angle in enumerate(np.linspace(*angles, 4))
        if abs(np.sin(angle)) > 1e-3
    ]
    assert spent <= GateSet([*grid, *others], 0.2).synthesize_many([target]).durations[0] + 1e-9


def test_a_proportional_law_costs_the_sum_of_the_coordinates():
    gates = GateSet([GateFamily("rzx", (0, HALF_PI), [(0, 0), (HALF_PI, HALF_PI)])])
    targets = haar(200)
    batch = gates.synthesize_many(targets)
    assert batch.durations == pytest.approx([np.abs(plain_coordinates(u)).sum() for u in targets])
    assert np.abs(batch.unitaries() - targets).max() < 1e-10


@pytest.mark.parametrize(
    ("target", "angles"),
    [(can(0.3), [0.3]), (can(1e-10), [1e-10]), (can(0.7, 0.2), 2), (SwapGate(), 3)],
)
def test_heron_needs_one_gate_for_each_coordinate(target, angles):
    gates = GateSet([NativeGate("cz", CZGate(), 68e-9), GateFamily("rzz", (0, HALF_PI), 68e-9)])
    batch = gates.synthesize_many([target])
    if isinstance(angles, list):
        assert batch.angles == pytest.approx(angles, abs=1e-15)
    else:
        assert batch.durations == pytest.approx([angles * 68e-9], abs=1e-18)


def test_a_range_that_misses_the_angle_takes_two_gates():
    gates = GateSet([GateFamily("rzz", (0.5, 1.0), [(0.5, 5), (1.0, 10)])])
    batch = gates.synthesize_many([can(0.1), can(0.7), can(1.3)])
    assert np.diff(batch.offsets).tolist() == [2, 1, 2]
    assert batch.durations == pytest.approx([10, 7, 13])
