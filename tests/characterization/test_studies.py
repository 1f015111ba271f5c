"""Precision and coverage over many random pulses. `pytest -m slow -s` prints the full studies."""

import numpy as np
import pytest
from scipy.stats import binom, chi2

from effgates.characterization import Experiment
from effgates.device.tables import learned
from effgates_sim import SimExecutor
from tests.support.characterizing import (
    RARE,
    haar_controlled,
    haar_general,
    infidelity,
    infidelity_range,
    precision_study,
    pulls,
)
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

_SLACK = 1.1
"""Broad priors, and a likelihood that is not quite normal, move variances by up to a tenth."""


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_precise(study, low, high):
    """The claims, which hardly scatter, are within bounds, and the truth bears them out."""
    # A fluke of shot noise rejects about one sound pulse in 300 under `hamiltonian`.
    assert study.rejected <= binom.isf(RARE, len(study.fits), 0.003)
    assert study.wrong_branches == 0
    assert low < np.median(study.uncertainties) < high
    least, most = infidelity_range(study.fits)
    # A claim also allows for rival peaks, which seldom win, so it may be half as large again.
    assert least / 1.5 < study.infidelities.sum() < most * _SLACK


@pytest.mark.parametrize(
    ("draw", "method", "instances", "low", "high"),
    [
        (haar_controlled, "amplified", 12, 3e-5, 1.2e-4),
        (haar_controlled, "controlled", 12, 5e-4, 2e-3),
        (haar_general, "amplified", 3, 1e-4, 4e-4),
        slow(haar_controlled, "amplified", 200, 3e-5, 1.2e-4),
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
    assert_precise(study, low, high)


@pytest.mark.slow
def test_precision_in_one_round():
    study = precision_study(haar_controlled, 100, adaptive=False)
    print(f"\namplified in one round: {study}")
    assert_precise(study, 1e-4, 3e-4)


@pytest.mark.parametrize(
    ("method", "instances"),
    [
        ("amplified", 30),
        slow("amplified", 200),
        slow("controlled", 100),
        slow("hamiltonian", 200),
        slow("unitary", 100),
    ],
)
def test_95_percent_intervals_cover_the_truth(method, instances):
    found = pulls(instances, method=method)
    covered = np.abs(found) < 1.96
    print(
        f"\n{method}: {covered.mean():.1%} of {covered.size}, by column {covered.mean(axis=0)}, "
        f"spread {found.std():.2f}"
    )
    assert instances - len(found) <= binom.isf(RARE, instances, 0.003)
    # c1 repeats ZX and the small terms come in correlated pairs, so eight pulls are worth five.
    draws = 5 * len(found)
    assert 1 - covered.mean() <= binom.isf(RARE, draws, 0.05) / draws
    assert (~covered).sum(axis=0).max() <= binom.isf(RARE / 8, len(found), 0.05)
    # For 30 pulses this is 0.75 to 1.22, so errors that are half as large again would fail.
    least, most = np.sqrt(chi2.ppf([RARE, 1 - RARE], draws) / draws)
    assert least / np.sqrt(_SLACK) < np.sqrt(np.mean(found**2)) < most


@pytest.mark.slow
@pytest.mark.parametrize("separation", [2, 1])
def test_all_of_brisbane(separation):
    executor = SimExecutor(backend="fake_brisbane", seed=shifted(1))
    options = {} if separation == 2 else {"separation": separation}
    experiment = Experiment.design(executor, **options)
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
    assert len(experiment.plan.batches) == {2: 5, 1: 3}[separation]
    if separation == 1:  # The neighbours' ZZ is taken for a part of the pulse.
        assert np.median(errors) > 2e-4
    else:
        assert len(gates) >= 0.95 * len(device.usable_pairs)
        assert np.median(errors) < 2e-4
