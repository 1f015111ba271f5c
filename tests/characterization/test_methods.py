"""Each method on a pair whose unitary is known."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import CSGate, CXGate, CZGate, ECRGate, SwapGate, iSwapGate

import effgates as eg
from effgates.characterization.estimate import least_squares, refine
from effgates.characterization.likelihood import Z_SIGNS, Data, Points
from effgates.characterization.methods import METHODS, Setting
from effgates.characterization.noise import NAMES, Prior
from effgates.characterization.paulis import CONTROLLED
from effgates.characterization.probes import IDENTITY, Probes
from effgates.characterization.propagation import derivatives
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import (
    CR,
    FIG_6,
    PAIR,
    RARE,
    Wrapped,
    evolution,
    haar_general,
    infidelity,
    measure,
    unreported,
)
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical


@pytest.mark.parametrize(
    ("method", "circuits", "deepest", "rounds", "bound"),
    [
        ("amplified", 44, 8, 2, 4e-4),
        ("controlled", 44, 8, 2, 5e-3),
        ("hamiltonian", 16, 8, 1, 5e-3),
        ("unitary", 36, 1, 1, 2e-2),
    ],
)
def test_budget_and_record(method, circuits, deepest, rounds, bound):
    executor = Wrapped(UnitaryExecutor(CR, 0.01, seed=shifted(1)))
    device = eg.characterize(executor, method=method)
    assert (len(executor.circuits), len(executor.calls)) == (circuits, rounds)
    assert {shots for _, shots in executor.calls} == {128}
    assert max(circuit.count_ops()["cr"] for circuit in executor.circuits) == deepest
    assert device[PAIR].names == ["ecr", "cr"]
    gate, fit = device[PAIR]["cr"], device[PAIR]["cr"].fit
    assert_agrees(gate, CR, bound)
    assert infidelity(gate.unitary, evolution(**fit.hamiltonian)) < 1e-13
    for label, truth in FIG_6.items():
        assert abs(fit.hamiltonian[label] - truth) < 4.5 * fit.hamiltonian_stderr[label] < 0.5
    assert fit.coordinates == pytest.approx(gate.coordinates)
    assert (fit.method, fit.circuits, fit.shots) == (method, circuits, circuits * 128)
    assert fit.p_value > RARE
    assert gate.pulse == executor.pulses(PAIR, [1.0])[0]
    assert gate.duration == gate.pulse.duration


def with_model(unitary, model, **options):
    """By design one controlled pulse in 300 is given the full model, so this tries twice."""
    gates = (measure(unitary, seed, **options) for seed in (1, 2))
    gate = next((gate for gate in gates if gate.fit.model == model), None)
    assert gate is not None, f"neither fit has the {model} model"
    return gate


def test_amplified_moves_to_the_full_model_only_when_it_must():
    assert with_model(CR, "controlled")
    tilted = CR @ evolution(XI=0.2)
    gate = measure(tilted)
    assert (gate.fit.model, len(gate.fit.hamiltonian)) == ("full", 15)
    assert_agrees(gate, tilted, 6e-4)


@pytest.mark.parametrize(
    ("gate", "model", "flips"),
    [
        (CXGate(), "controlled", False),
        (ECRGate(), "controlled", True),
        (iSwapGate(), "full", False),
        (SwapGate(), "full", False),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_corners_of_the_chamber_without_noise(gate, model, flips):
    found = with_model(gate.to_matrix(), model, depolarizing=0.0)
    assert found.fit.flips_control == flips
    assert_agrees(found, gate.to_matrix(), 6e-4)


def test_one_round():
    executor = Wrapped(UnitaryExecutor(CR, 0.01, seed=shifted(1)))
    gate = eg.characterize(executor, adaptive=False)[PAIR]["cr"]
    assert [len(circuits) for circuits, _ in executor.calls] == [44]
    assert_agrees(gate, CR, 1e-3)


@pytest.mark.parametrize(
    ("repetitions", "bound"), [([1], 1e-2), ([8, 1, 1], 1.5e-3), ([1, 2, 4, 8, 16, 32], 4e-5)]
)
def test_depth_buys_precision(repetitions, bound):
    assert_agrees(measure(CR, repetitions=repetitions), CR, bound)


def test_unreported_imperfections_are_fitted_and_kept_out_of_the_gate():
    executor = UnitaryExecutor(
        CR, 0.02, readout_error=[(0.02, 0.08), (0.06, 0.01)], overrotation=0.03, seed=shifted(1)
    )
    gate = eg.characterize(unreported(executor), shots=20_000)[PAIR]["cr"]
    assert_agrees(gate, CR, 5e-6)
    for name, truth in {
        "control_reads_0_from_1": 0.08,
        "target_reads_1_from_0": 0.06,
        "control_overrotation": 0.03 * np.pi / 2,
        "target_overrotation": 0.03 * np.pi / 2,
    }.items():
        assert abs(gate.fit.noise[name] - truth) < 4 * gate.fit.noise_stderr[name] < 0.015
    assert abs(gate.error - 0.75 * 0.02) < 4 * gate.fit.error_stderr < 4e-3


def test_error_is_never_below_the_coherence_limit():
    executor = UnitaryExecutor(CR, t1=100e-6, t2=100e-6, duration=400e-9, seed=shifted(1))
    # Each qubit adds (2/5) t (1/(2 T1) + 1/T2).
    gate = eg.characterize(executor)[PAIR]["cr"]
    assert 0.0048 <= gate.error < 0.0048 + 4 * gate.fit.error_stderr < 0.03


@pytest.mark.parametrize(("reported", "least"), [(0.004, 0.002), (0.2, 0.0)])
def test_error_follows_the_vendors_figure_as_far_as_the_counts_allow(reported, least):
    executor = Wrapped(UnitaryExecutor(CR, seed=shifted(1)))
    ecr = eg.NativeGate("ecr", ECRGate().to_matrix(), 640e-9, reported)
    executor.device = executor.device.with_gate_sets({PAIR: eg.GateSet([ecr])})
    gate = eg.characterize(executor)[PAIR]["cr"]
    # The pulse is half as long as the vendor's gate, and has no error at all.
    assert least < gate.error < 6 * gate.fit.error_stderr < 0.04


def test_tomography_errors_of_a_depolarized_pulse():
    p, unitary = 0.1, haar_general(np.random.default_rng(shifted(1)))
    executor = UnitaryExecutor(unitary, p, readout_error=0.02, seed=shifted(1))
    gate = eg.characterize(executor, method="unitary", shots=50_000)[PAIR]["cr"]
    assert_agrees(gate, unitary, 3e-4)
    # Depolarizing leaves the overlap of 1/4 between the outputs as it is.
    expected = {
        "fitness_error": 1 - (1 - 3 * p / 4) ** 2,
        "purity_error": 3 / 4 * (1 - (1 - p) ** 2),
        "unitarity_error": 0.0,
    }
    # Each has a standard error below 0.002.
    assert gate.fit.diagnostics == pytest.approx(expected, abs=8e-3)


@pytest.mark.parametrize("label", ["ZY", "ZZ", "IY", "IZ"])
def test_hamiltonian_sequences_amplify_each_small_coefficient(label):
    def slope(depths):
        setting = Setting(depths, 128, False, False, np.random.default_rng(shifted(0)))
        probes = METHODS["hamiltonian"].design(setting, None)
        unitary = evolution(ZX=0.83, IX=0.1, ZI=2.0)
        jacobian = derivatives(probes, unitary[None], np.zeros((1, len(NAMES))))[1]
        return np.abs(jacobian[0, :, CONTROLLED.index(label)] @ Z_SIGNS.T).max()

    assert slope(tuple(range(30, 34))) > 10
    assert slope(tuple(range(60, 64))) == pytest.approx(2 * slope(tuple(range(30, 34))), rel=0.2)


@pytest.mark.parametrize(
    "truth",
    [
        {"ZX": 0.94, "IX": 0.4, "ZI": -3.33},
        {"ZX": 0.98, "ZY": -0.11, "IX": 0.66, "ZI": -12.73},
        {"ZX": 0.93, "IX": 0.91, "IY": 0.08, "ZI": 14.84},
    ],
)
def test_hamiltonian_tells_a_pulse_from_its_mirror_images(truth):
    unitary = evolution(**truth)
    for seed in range(3):
        assert_agrees(measure(unitary, seed, method="hamiltonian"), unitary, 1e-2)


@pytest.mark.parametrize(
    "unitary",
    [
        CZGate().to_matrix(),
        CSGate().to_matrix(),
        evolution(ZZ=np.pi / 4),
        evolution(ZZ=np.pi / 2),
        evolution(ZY=np.pi / 2),
    ],
)
def test_hamiltonian_has_no_alias_for_symmetric_gates(unitary):
    for seed in range(4):
        assert_agrees(measure(unitary, seed, method="hamiltonian"), unitary, 2e-2)


def test_least_squares_keeps_the_doubt_between_two_peaks():
    # These probes read the control along X, so they cannot tell the sign of ZI.
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    layers = [(hadamard, IDENTITY), (IDENTITY, IDENTITY), (hadamard, IDENTITY)]
    probes = Probes.from_gates([layers] * 8, 1)
    twins = Points(np.array([evolution(ZI=1), evolution(ZI=-1)]), np.zeros((2, len(NAMES))))
    prior = Prior.from_vendor(eg.Qubit(), eg.Qubit(), 0.0)
    data = Data(probes, 1000 * twins.probabilities(probes)[0], prior)
    both = refine(data, twins, 7)
    one = least_squares(data, replace(both, ambiguity=0.0), Z_SIGNS)
    # Even odds of being 2 radians off.
    doubt = least_squares(data, both, Z_SIGNS).uncertainty - one.uncertainty
    assert doubt == pytest.approx(0.5 * 2**2 / 4, rel=0.05)


def test_controlled_reads_the_target_where_its_counts_show_the_sign_of_an_error():
    executor = Wrapped(UnitaryExecutor(CR, seed=shifted(1)))
    eg.characterize(executor, method="controlled", shots=10_000)
    for circuit in executor.calls[1][0]:
        assert executor.inner.distribution(circuit).marginals[1] == pytest.approx(0.5, abs=0.05)


def test_a_seed_repeats_the_result():
    assert np.array_equal(measure(CR, seed=5).unitary, measure(CR, seed=5).unitary)
    assert not np.array_equal(measure(CR, seed=5).unitary, measure(CR, seed=6).unitary)
