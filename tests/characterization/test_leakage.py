"""The direct measurement of leakage, against the simulator's third level."""

import pytest

from effgates.characterization import measure_leakage
from effgates_sim import SimExecutor
from tests.support.characterizing import overdriven
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

PAIR = (54, 64)


@pytest.fixture(scope="module")
def sim():
    return SimExecutor(seed=shifted(1))


@pytest.mark.parametrize("factor", [1.15, 1.25])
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
