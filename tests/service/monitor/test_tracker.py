"""The filter's statistics, on counts drawn from its own model."""

from datetime import timedelta

import numpy as np
import pytest

from effgates.characterization.likelihood import Data, Points
from effgates.characterization.noise import weights
from effgates.characterization.paulis import evolution
from effgates.characterization.tasks import Task
from effgates.service.monitor.belief import PARAMETERS, Belief
from effgates.service.monitor.tracker import Track, Tracker
from effgates.service.monitor.walk import walk_of
from effgates_sim import SimExecutor
from effgates_sim.physics import Drift
from tests.support.characterizing import CR, PAIR, infidelity
from tests.support.monitoring import START, Lab
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

NOISE = weights(depolarizing=0.004, reads_1_from_0=0.02, reads_0_from_1=0.02)
SPREAD = np.r_[[0.004] * 7, [1e-4] * 8, [1e-4] * len(NOISE)]


def new_tracker(track=None):
    lab = Lab()
    belief = Belief(CR, NOISE, np.diag(SPREAD**2), 7)
    track = track or Track(Task(PAIR, lab.pulses(PAIR, [0.8])[0]), START, belief)
    return Tracker(track, lab.device, track.measured_at + timedelta(hours=1), 32, 48)


def measured(tracker, probes, unitary, rng):
    chances = Points(unitary[None], NOISE[None]).probabilities(probes)[0]
    return Data(probes, rng.multinomial(48, chances).astype(float), tracker.prior)


@pytest.mark.parametrize("checks", [400, pytest.param(10_000, marks=pytest.mark.slow)])
def test_false_alarms_are_no_more_frequent_than_promised(checks):
    rng, tracker, p_values = np.random.default_rng(shifted(1)), new_tracker(), []
    for _ in range(checks // 50):
        probes = tracker.check_probes(rng)
        for truth in CR @ evolution(rng.normal(0, SPREAD[:15], (50, 15))):
            p_values.append(tracker.p_value(measured(tracker, probes, truth, rng)))
    rates = {level: np.mean(np.array(p_values) < level) for level in (0.02, 0.2)}
    print(f"false alarms in {checks} checks: {rates}")
    for level, rate in rates.items():
        # The two tests that share the level may overlap, which lowers the rate by up to a fifth.
        margin = 4 * np.sqrt(level * (1 - level) / checks)
        assert 0.8 * level - margin < rate < level + margin


def test_a_walk_is_followed_with_honest_errors_and_its_pace_is_learned():
    rng, tracker, truth, misses, claims = (
        np.random.default_rng(shifted(2)),
        new_tracker(),
        CR,
        [],
        [],
    )
    paces = []
    for _ in range(12):
        truth = truth @ evolution(np.r_[np.zeros(6), rng.normal(0, 0.03)])
        check = measured(tracker, tracker.check_probes(rng), truth, rng)
        more = measured(tracker, tracker.refit_probes(check, rng), truth, rng)
        both = Data(check.probes + more.probes, np.r_[check.counts, more.counts], check.prior)
        track, estimate = tracker.refit(both, rng)
        misses.append(infidelity(estimate.unitary, truth))
        claims.append(estimate.uncertainty)
        paces.append(track.pace)
        tracker = new_tracker(track)
    assert np.mean(misses) < 0.03**2 / 4 / 3
    assert 1 / 4 < np.mean(misses) / np.mean(claims) < 2
    # It starts at 1 and settles near 2.8. The mean of its logarithm scatters by 0.2.
    assert np.mean(np.log(paces[3:])) == pytest.approx(np.log(2.8), abs=0.8)


def test_the_walk_points_where_the_simulated_transmons_drift():
    pair, executor = (13, 12), SimExecutor(seed=shifted(4), drift=Drift(strength=3))
    task, before = Task(pair, executor.pulses(pair)[0]), executor.truth(pair).unitary
    belief = Belief(before, NOISE, np.eye(PARAMETERS), 7)
    growth = walk_of(executor.device, task, belief, NOISE).coherent[:15, :15]
    axes = np.linalg.eigh(growth)[1][:, -4:].T
    explained = total = 0
    for _ in range(4):
        executor.advance(6 * 3600)
        after = executor.truth(pair).unitary
        explained += sum(
            (infidelity(before @ evolution(-1e-4 * axis), after) - moved) ** 2 / 1e-8
            for axis in axes
            for moved in [infidelity(before @ evolution(1e-4 * axis), after)]
        )
        total += infidelity(before, after)
    # Four directions drawn at random among the seven would explain 57%.
    assert explained / 4 > 0.9 * total
