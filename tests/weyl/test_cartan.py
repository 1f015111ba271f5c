import numpy as np
import pytest
from hypothesis import given, settings
from qiskit.circuit import library
from scipy.linalg import expm

from effgates import InputError
from effgates.weyl import canonical_gate, cartan_decomposition, weyl_coordinates
from tests.support.geometry import (
    CHAMBER_CORNERS,
    HALF_PI,
    I2,
    X,
    Y,
    Z,
    can,
    disguised,
    haar,
    points_near,
    seeds,
)
from tests.support.hard_unitaries import ACCEPTED
from tests.support.plain_synthesis import plain_coordinates

NAMED = [
    (np.eye(4), (0, 0, 0)),
    (library.CXGate(), (1, 0, 0)),
    (library.ECRGate(), (1, 0, 0)),
    (library.CSGate(), (0.5, 0, 0)),
    (library.iSwapGate(), (1, 1, 0)),
    (library.DCXGate(), (1, 1, 0)),
    (library.SwapGate(), (1, 1, 1)),
    (can(HALF_PI, HALF_PI / 2), (1, 0.5, 0)),
    (can(HALF_PI, HALF_PI / 2, -HALF_PI / 4), (1, 0.5, 0.25)),
    (can(*[HALF_PI / 2] * 3), (0.5, 0.5, 0.5)),
    (can(*[-HALF_PI / 2] * 3), (0.5, 0.5, -0.5)),
]

# Fig. 6 of "No need to calibrate": ZX, ZY, ZZ, IX, IY, IZ, ZI, and c1 - pi/4.
MEASURED_PULSES = [
    (0.827, -0.020, -0.047, 0.687, -0.028, 0.055, 2.352, 0.043),
    (0.845, 0.018, -0.009, -0.423, -0.023, 0.042, -2.801, 0.060),
    (0.832, 0.168, -0.006, -0.260, -0.073, 0.004, -2.899, 0.064),
    (0.854, 0.046, 0.036, 0.072, 0.029, -0.025, 2.106, 0.070),
    (0.836, -0.005, -0.008, -0.291, -0.024, 0.003, 3.088, 0.051),
    (0.843, 0.000, -0.009, 0.048, 0.006, -0.019, -2.905, 0.058),
    (0.836, -0.012, -0.032, -0.073, -0.019, 0.011, 2.695, 0.051),
    (0.839, -0.044, -0.047, -0.014, -0.029, 0.068, -0.879, 0.056),
    (0.830, 0.155, 0.006, -0.462, -0.105, -0.025, -3.109, 0.059),
]


def rebuilt(factors):
    after, before = np.kron(*factors.after[::-1]), np.kron(*factors.before[::-1])
    return np.exp(1j * factors.phase) * after @ can(*factors.coordinates) @ before


@pytest.mark.parametrize(("gate", "quarter_turns"), NAMED)
def test_named_gates_keep_their_coordinates_under_any_locals(gate, quarter_turns):
    sides = [
        [np.kron(a, b) for a, b in haar(200, seed, 2).reshape(100, 2, 2, 2)] for seed in (1, 2)
    ]
    points = weyl_coordinates(np.array(sides[0]) @ np.asarray(gate) @ np.array(sides[1]))
    assert np.abs(points - HALF_PI * np.array(quarter_turns)).max() < 1e-13


@pytest.mark.parametrize("row", MEASURED_PULSES)
def test_the_papers_measured_pulses(row):
    *coefficients, excess = row
    control_and_target = [(Z, X), (Z, Y), (Z, Z), (I2, X), (I2, Y), (I2, Z), (Z, I2)]
    terms = [np.kron(target, control) for control, target in control_and_target]
    point = weyl_coordinates(expm(-0.5j * np.tensordot(coefficients, terms, 1)))
    assert point[0] == pytest.approx(np.pi / 4 + excess, abs=1e-3)
    assert np.abs(point[1:]).max() < 1e-14


@settings(max_examples=300)
@given(points_near(CHAMBER_CORNERS), seeds)
def test_faces_edges_and_corners(point, seed):
    unitary = disguised(point, seed)
    factors = cartan_decomposition(unitary)
    c1, c2, c3 = factors.coordinates
    assert HALF_PI >= c1 >= c2 >= abs(c3)
    folded = np.sort(np.abs((point + HALF_PI) % np.pi - HALF_PI))[::-1]
    assert np.abs(np.abs(factors.coordinates) - folded).max() < 1e-13
    assert np.abs(rebuilt(factors) - unitary).max() < 1e-13
    assert np.allclose(np.linalg.det([factors.before, factors.after]), 1, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", ACCEPTED)
def test_hard_matrices(name):
    left, _, right = np.linalg.svd(ACCEPTED[name])
    assert np.abs(rebuilt(cartan_decomposition(ACCEPTED[name])) - left @ right).max() < 1e-13


def test_a_batch_agrees_with_qiskit():
    unitaries = haar(1000)
    factors = cartan_decomposition(unitaries)
    assert np.abs(factors.coordinates - [plain_coordinates(u) for u in unitaries]).max() < 1e-10
    assert np.abs(factors.unitary() - unitaries).max() < 1e-13
    assert weyl_coordinates(np.empty((0, 4, 4))).shape == (0, 3)


def test_canonical_gate():
    points = np.random.default_rng(0).normal(size=(5, 3))
    assert np.abs(canonical_gate(points) - [can(*point) for point in points]).max() < 1e-14
    for bad in ([1, 2], [0, 0, np.nan], "cx"):
        with pytest.raises(InputError, match="coordinates"):
            canonical_gate(bad)
