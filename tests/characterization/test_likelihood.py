"""The compiled model against Qiskit's density matrices, and the tools built on it."""

import numpy as np
import pytest
from qiskit.circuit.library import RXGate, RZGate, RZZGate
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli

from effgates.characterization.estimate import refine
from effgates.characterization.likelihood import Data, Points
from effgates.characterization.noise import NAMES, Prior
from effgates.characterization.paulis import LABELS
from effgates.characterization.probes import Probes
from effgates.characterization.propagation import derivatives, probabilities
from effgates.characterization.selection import covariance_after, most_sensitive
from effgates.device import Qubit
from tests.support.characterizing import CR, evolution, haar_general, infidelity
from tests.support.margins import TAIL
from tests.support.seeds import shifted

ROLES = ("control", "target")
PRIOR = Prior.from_vendor(Qubit(), Qubit(), 320e-9)


def pauli_channel(**chances):
    chances["I"] = 1 - sum(chances.values())
    return Kraus([np.sqrt(p) * Pauli(label).to_matrix() for label, p in chances.items()])


def slow_layer(state, angles, noise):
    def half_idle(state):
        state = state.evolve(RZZGate(noise["static_zz"] / 2))
        for q, role in enumerate(ROLES):
            state = state.evolve(RZGate(noise[f"{role}_detuning"] / 2), [q])
        return state

    for position in range(3):
        for q in range(2):
            state = state.evolve(RZGate(angles[q, position]), [q])
        if position < 2:
            state = half_idle(state)
            for q, role in enumerate(ROLES):
                state = state.evolve(RXGate(np.pi / 2 + noise[f"{role}_overrotation"]), [q])
            state = half_idle(state)
    for q, role in enumerate(ROLES):
        p = noise[f"{role}_layer_depolarizing"] / 4
        state = state.evolve(pauli_channel(X=p, Y=p, Z=p), [q])
    return state


def slow_probabilities(angles, repetitions, interleaved, unitary, noise):
    state = slow_layer(DensityMatrix.from_label("00"), angles[0], noise)
    for repetition in range(repetitions):
        if repetition and interleaved:
            state = slow_layer(state, angles[1], noise)
        state = state.evolve(Operator(unitary))
        for q, role in enumerate(ROLES):
            g = noise[f"{role}_relaxation"]
            damping = Kraus([np.diag([1, np.sqrt(1 - g)]), np.diag([np.sqrt(g)], 1)])
            state = state.evolve(damping, [q])
            state = state.evolve(pauli_channel(Z=noise[f"{role}_dephasing"] / 2), [q])
        p = noise["depolarizing"]
        state = DensityMatrix((1 - p) * state.data + p * np.eye(4) / 4)
    p = slow_layer(state, angles[2], noise).probabilities()
    for _ in range(repetitions):
        for role, leaked in zip(ROLES, ([0, 0.5, 0, 0.5], [0, 0, 0.5, 0.5]), strict=True):
            p = p + noise[f"{role}_leakage"] * (leaked - p)
    errors = [(noise[f"{r}_reads_1_from_0"], noise[f"{r}_reads_0_from_1"]) for r in ROLES[::-1]]
    return np.kron(*[[[1 - up, down], [up, 1 - down]] for up, down in errors]) @ p


@pytest.fixture
def case():
    rng = np.random.default_rng(1)
    probes = Probes.random(rng, [0, 1, 2, 5, 5])
    probes.interleaved[-1] = False
    return probes, haar_general(rng), rng.uniform(0.01, 0.03, len(NAMES))


@pytest.mark.parametrize(("relaxing", "tolerance"), [(False, 1e-12), (True, 3e-4)])
def test_probabilities_are_those_of_a_density_matrix(case, relaxing, tolerance):
    # The model shrinks coherences by 1 - g/2, where exact damping has sqrt(1 - g).
    probes, unitary, noise = case
    noise = np.where([relaxing or "relaxation" not in name for name in NAMES], noise, 0.0)
    named = dict(zip(NAMES, noise, strict=True))
    expected = [
        slow_probabilities(*probe, unitary, named)
        for probe in zip(probes.angles, probes.repetitions, probes.interleaved, strict=True)
    ]
    found = probabilities(probes, unitary[None], noise[None])[0]
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_jacobian_is_that_of_finite_differences(case):
    probes, unitary, noise = case

    def moved(h):
        unitaries = [unitary @ evolution(**{label: h}) for label in LABELS] + [unitary] * len(noise)
        noises = np.vstack([[noise] * 15, noise + h * np.eye(len(noise))])
        return probabilities(probes, np.array(unitaries), noises).swapaxes(0, 1)

    jacobian = derivatives(probes, unitary[None], noise[None])[1][0]
    np.testing.assert_allclose(jacobian, (moved(1e-5) - moved(-1e-5)) / 2e-5, rtol=0, atol=1e-8)


@pytest.mark.parametrize("label", "IXYZ")
def test_layers_make_their_gates_where_euler_angles_are_singular(label):
    gate, idle = Pauli(label).to_matrix(), [np.eye(2)] * 2
    a0, a1, a2 = Probes.from_gates([[(gate, gate), idle, idle]], 1).angles[0, 0, 0]
    steps = [RZGate(a2), RXGate(np.pi / 2), RZGate(a1), RXGate(np.pi / 2), RZGate(a0)]
    assert Operator(np.linalg.multi_dot([step.to_matrix() for step in steps])).equiv(gate)


@pytest.mark.statistical
def test_chosen_probes_beat_random_ones():
    rng = np.random.default_rng(shifted(2))
    point = Points(CR[None], np.full((1, len(NAMES)), 0.002))
    first = Probes.random(rng, [1] * 12)
    known = covariance_after(first, point, 128, PRIOR)

    def variance(deep):
        return np.trace(covariance_after(first + deep, point, 128, PRIOR)[:15, :15])

    chosen = most_sensitive(point, known, [8] * 24, 128, rng)
    # The ratio is about a third, and scatters by a fifth of that.
    assert variance(chosen) < 0.6 * variance(Probes.random(rng, [8] * 24))


@pytest.mark.statistical
def test_a_few_sensitive_probes_follow_a_drift_from_the_last_fit():
    rng = np.random.default_rng(shifted(3))
    last = Points(CR[None], np.zeros((1, len(NAMES))))
    drifted = CR @ evolution(ZI=0.05, ZX=-0.04, IZ=0.04)
    known = np.diag([0.05**2] * 7 + [1e-6] * 8 + list(PRIOR.sigma**2))
    probes = most_sensitive(last, known, [8] * 10, 128, rng, size=7)
    outcomes = probabilities(probes, drifted[None], last.noise)[0]
    estimate = refine(Data(probes, rng.multinomial(128, outcomes) * 1.0, PRIOR), last, 7)
    assert infidelity(estimate.unitary, drifted) < TAIL * estimate.uncertainty
    assert estimate.uncertainty < infidelity(CR, drifted) / 3
