import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pytest
from qiskit import QuantumCircuit

from effgates._utils.documents import Format
from effgates.errors import InputError
from effgates.methods.squeeze import RxCalibration, find_rx, step_rx
from effgates.methods.squeeze.sine import PLAYS, SHARES, Sweep, cleaned_mean, fit_law
from effgates.pulses import Drag, RxLaw, RxPulse
from effgates_sim import Noise, SimExecutor, UnitaryExecutor
from effgates_sim.physics import Chip, Coupling, Transmon
from tests.support.seeds import shifted
from tests.support.transmons import DT, two_qubit_chip

PROBE = RxLaw(Drag(24, 0.8, 6.0), DT)


@dataclass(frozen=True)
class Saved:
    rx: tuple[RxCalibration, ...]


@pytest.fixture(scope="module")
def found():
    return find_rx(SimExecutor(two_qubit_chip(), seed=shifted(1)), [0])


@pytest.mark.parametrize("omega", [1.25, 1.55, 1.9])
def test_the_fit_finds_the_angle_whatever_the_readout(omega):
    law = fit_law(PROBE, 0.7 * np.sin(PLAYS * (omega * SHARES + 0.004)) ** 2 + 0.2)
    for angle in (0.3, math.pi):
        assert 2 * (omega * law.envelope(angle).amplitude / 0.8 + 0.004) == pytest.approx(angle)


@pytest.mark.statistical
def test_noise_alone_gives_no_law():
    assert fit_law(PROBE, np.random.default_rng(shifted(1)).normal(0.5, 0.01, len(SHARES))) is None


def test_outliers_are_dropped_point_by_point():
    time = datetime(2026, 1, 1, tzinfo=UTC)
    points = [(0.49, 0.1), (0.51, 0.2), (0.5, 0.1), (0.9, 0.2)]
    mean = cleaned_mean([Sweep(time, values * 16) for values in points])
    np.testing.assert_allclose(mean[:2], [0.5, 0.15])


@pytest.mark.statistical
def test_the_shortest_playable_pulse_turns_by_any_angle(found):
    (state,) = found
    # At 16 samples, pi would need an amplitude of 1.12.
    assert state.law.x.samples == 24
    assert state.accuracy > state.vendor_accuracy
    clean = SimExecutor(two_qubit_chip(), noise=Noise.only("leakage"))
    for angle in (0.4, 1.6, 2.5, math.pi):
        circuit = QuantumCircuit(1, 1)
        circuit.append(RxPulse(angle, state.law), [0])
        circuit.measure(0, 0)
        seen = clean.distribution(circuit).probability("1")
        assert seen == pytest.approx(math.sin(angle / 2) ** 2, abs=3e-3)


@pytest.mark.statistical
def test_a_pulse_that_leaks_gives_way_to_a_longer_one():
    soft = Transmon(5e9, -120e6)
    executor = SimExecutor(Chip([soft, Transmon(4.7e9)], [Coupling((0, 1))]), seed=shifted(1))
    (state,) = find_rx(executor, [0])
    assert 24 < state.law.x.samples < 120


@pytest.mark.statistical
def test_rounds_resume_from_a_file_and_forget_old_sweeps(found):
    executor, stored = SimExecutor(two_qubit_chip(), seed=shifted(1)), Format("test.rx", 1, Saved)
    states = stored.loads(stored.dumps(Saved(found)), source="state").rx
    assert states == found
    old = replace(found[0].sweeps[0], ones=(0.5,) * len(SHARES))
    executor.advance(3600)
    states = step_rx(executor, [replace(states[0], sweeps=(old,))], window=3000)
    assert [sweep.time for sweep in states[0].sweeps] == [executor.now()]
    assert states[0].law.x.amplitude == pytest.approx(found[0].law.x.amplitude, rel=0.01)
    assert len(step_rx(executor, states)[0].sweeps) == 2


def test_bad_requests_name_their_cause():
    with pytest.raises(InputError, match="X pulses"):
        find_rx(UnitaryExecutor(np.diag([1, 1, 1, -1])), [0])
    with pytest.raises(InputError, match="a qubit must be"):
        find_rx(SimExecutor(two_qubit_chip()), [2])
