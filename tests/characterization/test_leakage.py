"""The direct measurement of leakage, against the simulator's third level."""

import warnings

import numpy as np
import pytest
from scipy.stats import binom

import effgates as eg
from effgates.characterization import Experiment, Limits, measure_leakage
from effgates.device.tables import learned
from effgates.errors import NoPulseWarning
from effgates_sim import SimExecutor, UnitaryExecutor
from tests.support.characterizing import CR, RARE, Wrapped, overdriven
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

PAIR = (48, 49)


@pytest.fixture(scope="module")
def sim():
    return SimExecutor(seed=shifted(1))


@pytest.mark.parametrize("factor", [1.3, pytest.param(1.4, marks=pytest.mark.slow)])
def test_the_rate_is_the_simulators(sim, factor):
    pulse = overdriven(sim, PAIR, factor)
    found, truth = (
        measure_leakage(sim, {PAIR: [pulse]}, 512, seed=shifted(1))[PAIR],
        sim.truth(PAIR, pulse).leakage,
    )
    assert found.exceeds(0.003)
    assert abs(found.rate - truth) < 4 * found.stderr
    assert found.stderr < 0.6 * found.rate


def test_none_is_found_where_the_simulator_has_none(sim):
    tight = sim.with_options(seed=shifted(1), noise=set(sim.noise_sources) - {"leakage"})
    found = measure_leakage(tight, {PAIR: sim.pulses(PAIR, [0.2, 0.5])}, 2048, sequences=6)[PAIR]
    assert abs(found.rate) < 4 * found.resolution < 0.002


def test_a_leak_that_the_fit_would_pass_is_rejected_for_twice_the_shots(sim, tmp_path):
    pulse, executor = overdriven(sim, PAIR, 1.4), Wrapped(sim)
    options = {"pulses": pulse, "leakage": True, "seed": shifted(1)}
    with pytest.warns(NoPulseWarning):
        device = eg.characterize(executor, [PAIR], shots=256, directory=tmp_path, **options)
    (rejection,) = device.rejections
    assert rejection.kind == "leakage"
    assert "effgates scan" in rejection.reason
    assert [len(circuits) for circuits, _ in executor.calls] == [16, 28 + 44]

    # Accepted under a lax limit, the gate's error is at least what leaks.
    gate = Experiment.load(tmp_path).fit(Limits(leakage=1, misfit=1))[PAIR]["cr"]
    measured, stderr = (gate.fit.diagnostics[key] for key in ("leakage", "leakage_stderr"))
    assert abs(measured - sim.truth(PAIR, pulse).leakage) < 4 * stderr
    assert gate.error > measured > 0.005


def test_its_circuits_are_priced_and_a_folder_resumes_with_them(tmp_path):
    class Priced(Wrapped):
        def check_cost(self, circuits, shots, calls):
            self.price = len(circuits), calls

    executor = Priced(UnitaryExecutor(CR, 0.01, seed=shifted(1)))
    device = eg.characterize(executor, leakage=True, directory=tmp_path)
    assert executor.price == (88, 2)
    assert device[0, 1]["cr"].fit.diagnostics["leakage"] < 0.005
    (tmp_path / "batch1_round2_leakage.counts.json").unlink()
    eg.characterize(executor, leakage=True, directory=tmp_path)
    assert (executor.price, len(executor.calls[-1][0])) == ((44, 1), 44)
    with pytest.raises(eg.InputError, match="an experiment with leakage True"):
        eg.characterize(executor, directory=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pair", "factor", "chance"),
    [((13, 12), 1, 0.0), (PAIR, 1, None), (PAIR, 1.385, 0.9)],
)
def test_one_percent_is_caught_nine_times_in_ten(sim, pair, factor, chance):
    pulse, runs, caught = overdriven(sim, pair, factor), 40, {}
    for leakage in (False, True):
        options = {"pulses": pulse, "leakage": leakage}
        with warnings.catch_warnings(action="ignore", category=NoPulseWarning):
            devices = [
                eg.characterize(sim, [pair], seed=shifted(k), **options) for k in range(runs)
            ]
        caught[leakage] = sum(len(device.rejections) for device in devices)
    truth, errors = sim.truth(pair, pulse), [g.error for d in devices for _, g, _ in learned(d)]
    print(
        f"\n{pair}, leakage {truth.leakage:.2%}: of {runs}, {caught[False]} rejected without the "
        f"measurement and {caught[True]} with it; error {np.median(errors or np.nan):.2%} against "
        f"{truth.error:.2%}"
    )
    if chance:
        assert caught[True] >= binom.ppf(RARE, runs, chance)
    elif chance == 0:
        assert caught[True] <= binom.isf(RARE, runs, 0.003)
    else:
        assert np.median(errors) > truth.leakage
