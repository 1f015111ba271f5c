import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate, SwapGate

from effgates.characterization.coefficients import coordinates_of, hamiltonian_of
from effgates.characterization.paulis import LABELS
from tests.support.characterizing import (
    CR,
    FIG_6,
    evolution,
    haar_controlled,
    haar_general,
    infidelity,
)


@pytest.mark.parametrize("size", [7, 15])
@pytest.mark.parametrize("turns", [0, -1, 7])
@pytest.mark.parametrize("ix", [0.687, -2.9])
def test_coefficients_come_back_with_the_stark_term_folded(size, turns, ix):
    expected = FIG_6 | {"IX": ix}
    unitary = np.exp(0.4j) * evolution(**expected | {"ZI": FIG_6["ZI"] + 2 * np.pi * turns})
    found = hamiltonian_of(unitary, size)[0]
    np.testing.assert_allclose(found, [expected.get(p, 0) for p in LABELS[:size]], atol=1e-10)


@pytest.mark.parametrize(
    ("unitary", "size"),
    [(CXGate(), 7), (CZGate(), 7), (np.eye(4), 7), (CXGate(), 15), (SwapGate(), 15)],
)
def test_repeated_eigenvalues(unitary, size):
    unitary = np.array(unitary, dtype=complex)
    found, jacobian = hamiltonian_of(unitary, size)
    assert infidelity(evolution(**dict(zip(LABELS, found, strict=False))), unitary) < 1e-13
    assert np.abs(jacobian).max() < 3


@pytest.mark.parametrize(("draw", "size"), [(haar_controlled, 7), (haar_general, 15)])
@pytest.mark.parametrize("seed", range(3))
def test_jacobian_is_that_of_finite_differences(draw, size, seed):
    unitary = draw(np.random.default_rng(seed))
    found, jacobian = hamiltonian_of(unitary, size)
    moved = [hamiltonian_of(unitary @ evolution(**{p: 1e-7}), size)[0] for p in LABELS[:size]]
    np.testing.assert_allclose(jacobian, (moved - found).T / 1e-7, rtol=1e-4, atol=1e-5)


def test_weyl_coordinate_of_the_published_row():
    assert coordinates_of(CR, np.zeros((7, 7)))[0][0] == pytest.approx(np.pi / 4 + 0.043, abs=1e-3)


@pytest.mark.parametrize("angle", [0.8, np.pi / 2])
def test_error_of_c1_is_that_of_zx_even_at_the_fold(angle):
    stderr = coordinates_of(evolution(ZX=angle), np.diag([0.01**2] + [0] * 6))[1]
    np.testing.assert_allclose(stderr, [0.01, 0, 0], atol=1e-9)
