"""Precision and coverage over many random pulses. `pytest -m slow -s` prints the full studies."""

import numpy as np
import pytest

from effgates.characterization import Experiment, Limits, characterize
from effgates.device.tables import learned
from effgates_sim import SimExecutor
from tests.support.characterizing import (
    haar_controlled,
    haar_general,
    infidelity,
    overdriven,
    precision_study,
    pulls,
)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("draw", "method", "instances", "low", "high"),
    [
        (haar_controlled, "amplified", 12, 3e-5, 2e-4),
        (haar_controlled, "controlled", 12, 5e-4, 3e-3),
        (haar_general, "amplified", 3, 1e-4, 5e-4),
        slow(haar_controlled, "amplified", 500, 3e-5, 1.2e-4),
        slow(haar_controlled, "controlled", 50, 7e-4, 1.4e-3),
        slow(haar_controlled, "hamiltonian", 200, 5e-4, 3e-3),
        slow(haar_controlled, "unitary", 50, 3e-3, 1e-2),
        slow(haar_general, "amplified", 100, 1e-4, 3e-4),
        slow(haar_general, "unitary", 50, 3e-3, 1e-2),
    ],
)
def test_precision(draw, method, instances, low, high):
    study = precision_study(draw, instances, method=method)
    print(f"\n{method}, {draw.__name__}: {study}")
    # One draw's counts are unlikely even under its true unitary: a deviance of 97 on 48.
    assert study.rejected <= (1 if method == "hamiltonian" else 0)
    assert study.wrong_branches == 0
    assert low < study.infidelities.mean() < high


@pytest.mark.slow
def test_precision_in_one_round():
    study = precision_study(haar_controlled, 100, adaptive=False)
    print(f"\namplified in one round: {study}")
    assert (study.rejected, study.wrong_branches) == (0, 0)
    assert study.infidelities.mean() < 3e-4


@pytest.mark.parametrize(
    ("method", "instances"),
    [
        ("amplified", 12),
        slow("amplified", 200),
        slow("controlled", 100),
        slow("hamiltonian", 200),
        slow("unitary", 100),
    ],
)
def test_95_percent_intervals_cover_the_truth(method, instances):
    found = pulls(instances, method=method)
    covered = np.abs(found) < 1.96
    print(f"\n{method}: {covered.mean():.1%} of {covered.size}, by column {covered.mean(axis=0)}")
    assert covered.mean() == pytest.approx(0.95, abs=0.015 + 3 * np.sqrt(0.0475 / covered.size))
    assert covered.mean(axis=0).min() > 0.95 - 3.5 * np.sqrt(0.0475 / instances)
    assert found.std() == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_all_of_brisbane():
    executor = SimExecutor(backend="fake_brisbane", seed=1)
    experiment = Experiment.design(executor)
    experiment.run(executor)
    device = experiment.fit()
    gates = learned(device)
    errors = [infidelity(g.unitary, executor.truth(pair, g.pulse).unitary) for pair, g, _ in gates]
    print(
        f"\n{len(gates)} of {len(device.usable_pairs)} pairs accepted, median infidelity "
        f"{np.median(errors):.2e}, worst {max(errors):.1e}, "
        f"{sum(fit.model == 'full' for *_, fit in gates)} with the full model, "
        f"{experiment.total_shots / 4000:.1f} s of QPU time",
        *device.rejections,
        sep="\n",
    )
    assert len(experiment.plan.batches) == 3
    assert len(gates) >= 0.95 * len(device.usable_pairs)
    assert np.median(errors) < 2e-4


@pytest.mark.slow
def test_how_much_coherent_leakage_is_noticed():
    executor, pair, caught = SimExecutor(backend="fake_brisbane", seed=1), (54, 64), []
    for factor in (1, 1.25, 1.5, 3):
        pulse = overdriven(executor, pair, factor)
        devices = [characterize(executor, [pair], pulses=pulse, seed=seed) for seed in range(10)]
        caught.append(sum(len(device.rejections) for device in devices))
        print(f"\nleakage {executor.truth(pair, pulse).leakage:.2%}: {caught[-1]} of 10 rejected")
    assert caught[0] <= 2
    assert caught[-1] == 10


@pytest.mark.slow
def test_brisbanes_leaky_pairs():
    executor = SimExecutor(backend="fake_brisbane", seed=1)
    leaky, sound = [(48, 49), (54, 64), (62, 61), (101, 100)], [(13, 12), (12, 17)]
    device = characterize(executor, leaky)
    for pair in leaky:
        gate, truth = device[pair]["cr"], executor.truth(pair)
        print(
            f"\n{pair}: leakage {truth.leakage:.2%}, unitary off by "
            f"{infidelity(gate.unitary, truth.unitary):.1e}, "
            f"error {gate.error:.2%} against {truth.error:.2%}"
        )
        assert infidelity(gate.unitary, truth.unitary) < 5 * gate.fit.uncertainty
    strict = characterize(executor, leaky + sound, shots=4096, limits=Limits(misfit=0.01))
    print(*strict.rejections, sep="\n")
    rejected = {rejection.pair for rejection in strict.rejections}
    assert len(rejected) >= 3
    assert rejected <= set(leaky)
