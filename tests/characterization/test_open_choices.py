"""A seed fixes designs and fits, whichever way linear algebra and rounding choose."""

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate, ECRGate, SwapGate, iSwapGate

import effgates as eg
from effgates._utils.linalg import ranking
from effgates.characterization.coefficients import coordinates_of, hamiltonian_of
from effgates.characterization.likelihood import Points
from effgates.characterization.noise import NAMES
from effgates.characterization.probes import Probes
from effgates.characterization.selection import most_sensitive
from effgates.service.monitor.validation import sequences
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR, PAIR, Wrapped, evolution, haar_general
from tests.support.open_choices import choose_otherwise

CORNERS = [CXGate(), CZGate(), ECRGate(), iSwapGate(), SwapGate()]


def rounded_otherwise(unitary, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 2e-16, (2, *np.shape(unitary)))
    return (np.array(unitary) + noise[0] + 1j * noise[1]) * np.exp(2j * np.pi * rng.random())


@pytest.mark.parametrize(
    ("method", "unitary"),
    [
        *((method, CR) for method in ("amplified", "controlled", "hamiltonian", "unitary")),
        ("amplified", haar_general(np.random.default_rng(1))),
    ],
)
def test_the_same_circuits_and_the_same_fit(method, unitary, monkeypatch):
    def run():
        executor = Wrapped(UnitaryExecutor(unitary, 0.01, readout_error=(0.01, 0.02), seed=1))
        fit = eg.characterize(executor, method=method, seed=1)[PAIR]["cr"].fit
        angles = [a for c in executor.circuits for item in c.data for a in item.params]
        return angles, [*fit.hamiltonian.values(), *fit.coordinates_stderr, fit.uncertainty]

    angles, fit = run()
    choose_otherwise(monkeypatch, 1)
    other_angles, other_fit = run()
    np.testing.assert_allclose(other_angles, angles, rtol=0, atol=1e-6)
    np.testing.assert_allclose(other_fit, fit, rtol=0, atol=1e-7)


@pytest.mark.parametrize("gate", [*CORNERS, CR, np.eye(4)], ids=lambda g: getattr(g, "name", ""))
def test_designs_and_coefficients_on_the_faces_of_the_chamber(gate, monkeypatch):
    def results(unitary):
        point = Points(unitary[None], np.full((1, len(NAMES)), 0.002))
        known = np.diag([0.05**2] * 15 + [0.01**2] * len(NAMES))
        probes = most_sensitive(point, known, [4] * 4, 128, np.random.default_rng(1))
        stderr = coordinates_of(unitary, known[:15, :15])[1]
        return np.concatenate([probes.angles.ravel(), hamiltonian_of(unitary, 15)[0], stderr])

    expected = results(np.array(gate, dtype=complex))
    for seed in range(3):
        with monkeypatch.context() as patch:
            choose_otherwise(patch, seed)
            found = results(rounded_otherwise(gate, seed))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


def test_layers_whose_euler_angles_are_singular():
    gates = np.array([[[1, 0], [0, 1j]], [[0, 1], [1, 0]], [[1, 0], [0, -1]]], dtype=complex)
    layers = np.stack([gates, gates[::-1]], axis=1)[None]
    expected = Probes.from_gates(layers, 1).angles
    for seed in range(5):
        found = Probes.from_gates(rounded_otherwise(layers, seed), 1).angles
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_the_monitors_validation_sequences(monkeypatch):
    unitary = evolution(ZX=0.8, IX=0.3)
    expected = sequences(unitary, 6, np.random.default_rng(1))
    choose_otherwise(monkeypatch, 1)
    found = sequences(unitary, 6, np.random.default_rng(1))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_a_tie_within_rounding_goes_to_the_earlier():
    for error in (-1e-13, 1e-13):
        assert ranking(np.array([3.0, 2.0, 2.0 + error, 1.0])).tolist() == [3, 1, 2, 0]
