"""Exactness and least cost, against gulps, a brute-force search and the papers' formulas."""

import warnings
from itertools import combinations_with_replacement

import numpy as np
import pytest
from gulps.decomposition import GulpsDecomposer
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from effgates import GateSet, NativeGate
from effgates.synthesis._multi_axis import solve_multi_axis
from effgates.synthesis.polytopes import BORDER, HORN, MEMBERS, NORMALS, appending
from effgates.synthesis.regions import corners, in_chamber
from effgates.weyl import canonical_gate, entangling_power, weyl_coordinates
from effgates.weyl.cartan import local_gate, quaternion_factors
from tests.support.geometry import (
    CHAMBER_CORNERS,
    HALF_PI,
    I2,
    X,
    Y,
    Z,
    can,
    disguised,
    distances,
    gate_at,
    haar,
    points_near,
    random_local,
    seeds,
)
from tests.support.plain_synthesis import (
    brute_force_cost,
    horn_inequalities,
    plain_coordinates,
    single_axis_product,
    single_axis_reaches,
)

strengths = st.sampled_from([HALF_PI, np.pi / 4, np.pi / 6]) | st.floats(0.4, HALF_PI)
single_axis_points = st.builds(lambda c1, less: (c1 - less, 0, 0), strengths, distances)
# The brute-force search would take too long on gates that barely entangle.
any_points = points_near(CHAMBER_CORNERS).filter(lambda c: entangling_power(can(*c)) > 0.03)


@st.composite
def problems(draw, gate_points):
    """A gate set, and a target on or near the border of the chamber or of a sequence's polytope."""
    points = draw(st.lists(gate_points, min_size=1, max_size=3))
    members = [
        gate_at(f"g{index}", point, draw(st.floats(1, 3)), seed=draw(seeds))
        for index, point in enumerate(points)
    ]
    gates = GateSet(members, draw(st.sampled_from([0, 0.3])))
    bounds = draw(st.sampled_from(list(gates._search.table.bounds)))
    polytopes = [*map(corners, in_chamber(bounds)), CHAMBER_CORNERS]
    return gates, disguised(draw(points_near(draw(st.sampled_from(polytopes)))), draw(seeds))


@pytest.mark.parametrize("gate_points", [single_axis_points, any_points | single_axis_points])
@settings(max_examples=3 * settings.default.max_examples)
@given(data=st.data())
def test_exact_and_cheapest(gate_points, data):
    gates, target = data.draw(problems(gate_points))
    batch = gates.synthesize_many([target])
    assert np.abs(Operator(batch[0]).data - target).max() < 1e-10

    unitaries = [gate.unitary for gate in gates]
    costs = [gate.duration + gates.local_duration for gate in gates]
    loose, outer, inner = (
        brute_force_cost(unitaries, costs, target, border)
        for border in (1e-7, 1.2 * BORDER, 0.8 * BORDER)
    )
    assert outer - 1e-9 <= batch.durations[0] <= inner + 1e-9
    # gulps has its own width for a border, so it is an oracle only where the width has no effect.
    if loose == brute_force_cost(unitaries, costs, target, 1e-13):
        with warnings.catch_warnings(action="ignore"):
            peer = GulpsDecomposer([UnitaryGate(u) for u in unitaries], costs, max_depth=40)
        assert batch.durations[0] == pytest.approx(peer.select(target)[0], abs=1e-9)


@given(st.lists(any_points, min_size=1, max_size=5), seeds, st.booleans())
def test_no_product_of_gates_beats_synthesis(points, seed, aligned):
    rng = np.random.default_rng(seed)
    gates = [NativeGate(f"g{n}", can(*point), rng.uniform(1, 2)) for n, point in enumerate(points)]
    product = np.eye(4)
    for gate in gates:
        # Aligned gates land on the corners of their polytope.
        product = gate.unitary @ (np.eye(4) if aligned else random_local(rng)) @ product
    batch = GateSet(gates).synthesize_many([product])
    assert batch.durations[0] <= sum(gate.duration for gate in gates) + 1e-9
    assert np.abs(batch.unitaries()[0] - product).max() < 1e-10


def test_all_of_the_papers_ten_thousand_three_pulse_instances():
    """Each target is three Haar-random pulses around random locals, and must use those three."""
    count = 10_000
    pulses = haar(3 * count, seed=1)
    between = local_gate(haar(4 * count, seed=2, size=2).reshape(2, count, 2, 2, 2))
    targets = pulses[2::3] @ between[1] @ pulses[1::3] @ between[0] @ pulses[0::3]
    gates, factors = weyl_coordinates(pulses), quaternion_factors(targets)
    # A gate set would pick cheaper sequences, so the solver is called on these, for each lift.
    first, second, third = (gates[n::3] @ NORMALS.T for n in range(3))
    bounds = [
        (appending(c) + (appending(b) + a).max(1)).max(1)
        for a, b, c in zip(first, second, third, strict=True)
    ]
    mirrors = (factors[1] @ NORMALS.T < bounds).any(axis=1)
    layers = np.empty((4 * count, 2, 4))
    solve_multi_axis(np.arange(count), factors, mirrors, 3 * np.arange(count + 1), gates, layers)

    locals_ = local_gate(np.tensordot(layers, [I2, -1j * X, -1j * Y, -1j * Z], 1))
    rebuilt = locals_[0::4]
    for n in range(3):
        rebuilt = locals_[n + 1 :: 4] @ canonical_gate(gates[n::3]) @ rebuilt
    phases = np.sum(rebuilt.conj() * targets, axis=(1, 2), keepdims=True)
    assert np.abs(rebuilt * phases / np.abs(phases) - targets).max() < 1e-10


def test_the_horn_inequalities_are_the_published_ones():
    subsets = [tuple(np.flatnonzero(row)) for row in MEMBERS]
    derived = {(subsets[i], subsets[j], subsets[k], turns) for i, j, k, turns in HORN}
    assert derived == horn_inequalities()
    assert len(derived) == 72


def test_single_axis_costs_follow_the_papers_inequalities():
    costs = {HALF_PI: 780, 0.83: 440, 0.52: 350}
    gates = GateSet([gate_at(f"g{cost}", (k, 0, 0), cost) for k, cost in costs.items()])
    sequences = [s for n in range(8) for s in combinations_with_replacement(costs, n)]
    sequences.sort(key=lambda sequence: sum(map(costs.get, sequence)))
    targets = haar(300)
    expected = [
        sum(map(costs.get, next(s for s in sequences if single_axis_reaches(s, point))))
        for point in map(plain_coordinates, targets)
    ]
    assert gates.synthesize_many(targets).durations.tolist() == expected


@given(seeds)
def test_the_kernel_and_its_plain_twin_make_the_same_class(seed):
    rng = np.random.default_rng(seed)
    strength, target = rng.uniform(0.8, 1.5), haar(1, rng)[0]
    point = plain_coordinates(target)
    assume(single_axis_reaches([strength] * 3, point, tolerance=-1e-3))
    assume(point[0] + point[1] - strength < 2 * strength - abs(point[2]) and point[1] < strength)
    batch = GateSet([NativeGate("g", can(strength), 1)]).synthesize_many([target])
    assert batch.sequence(0) == ("g",) * 3
    first, second = (np.kron(*layer[::-1]) for layer in batch.layers[1:3])
    compiled = can(strength) @ second @ can(strength) @ first @ can(strength)
    plain = single_axis_product([strength] * 3, point)
    assert np.abs(weyl_coordinates([compiled, plain]) - point).max() < 1e-9
