import math
import pickle

import numpy as np
import pytest

from effgates.errors import InputError
from effgates_sim.physics import Drift, Processor
from effgates_sim.physics.calibration import ECR
from tests.support.seeds import shifted
from tests.support.transmons import infidelity, qubit_block, two_qubit_chip

HOUR, PAIR = 3600.0, (0, 1)


def processor_at(*steps, seed=1, **drift):
    processor = Processor(two_qubit_chip(), drift=Drift(**drift), seed=seed)
    for seconds in steps:
        processor.advance(seconds)
    return processor


def pulse_now(processor):
    return processor.propagator(PAIR, processor.pulses(PAIR)[0].schedule)


@pytest.mark.statistical
@pytest.mark.parametrize("hours", [1, 12, 100])
def test_changes_have_the_variance_of_an_ornstein_uhlenbeck_process(hours):
    drift, count = Drift(strength=2), 1000
    changes = np.array([drift.change(shifted(5), qubit, hours * HOUR) for qubit in range(count)])
    expected = 2 * np.array([5e3, 2e-3, 0.2]) * math.sqrt(2 * (1 - math.exp(-hours / 12)))
    np.testing.assert_allclose(changes.std(axis=0), expected, rtol=4.5 / math.sqrt(2 * count))
    np.testing.assert_allclose(np.corrcoef(changes.T), np.eye(3), atol=4.5 / math.sqrt(count))


def test_the_state_depends_on_the_time_and_the_seed_alone():
    direct, stepped = processor_at(6 * HOUR), processor_at(HOUR)
    pulse_now(stepped)
    stepped = pickle.loads(pickle.dumps(stepped))
    stepped.advance(5 * HOUR)
    np.testing.assert_array_equal(pulse_now(direct), pulse_now(stepped))
    assert direct.qubit(0) == stepped.qubit(0) != processor_at(6 * HOUR, seed=2).qubit(0)
    assert (direct.now() - direct.device.calibrated_at).total_seconds() == 6 * HOUR


def test_nothing_moves_at_time_zero_or_strength_zero():
    for still in (processor_at(seed=2), processor_at(50 * HOUR, strength=0)):
        np.testing.assert_array_equal(pulse_now(still), pulse_now(processor_at()))
        assert (still.detuning(0), still.drive_ratio(1)) == (0, 1)


def test_the_stark_phase_drifts_with_the_square_of_the_amplitude():
    before, after = processor_at(), processor_at(24 * HOUR, frequency=0)
    change = qubit_block(pulse_now(after)) @ qubit_block(pulse_now(before)).conj().T
    phase = np.angle(change[1, 1] * change[3, 3] / (change[0, 0] * change[2, 2])) / 2

    schedule = before.pulses(PAIR)[0].schedule
    rabi_squared = np.sum(abs(100e6 * schedule.waveforms()[1, 0]) ** 2) * schedule.dt
    stark = 2 * np.pi * rabi_squared / 2 * (1 / 100e6 - 1 / (100e6 - 310e6))
    stark_change = stark * (after.drive_ratio(0) ** 2 - 1)
    assert abs(stark_change) > 1e-3
    assert phase == pytest.approx(-stark_change, rel=0.1)


def test_the_echo_cancels_the_drift_that_the_raw_pulse_shows():
    before, after = processor_at(), processor_at(24 * HOUR, frequency=0)
    echoed = [p.propagator(PAIR, p.echoed_schedule(PAIR)) for p in (before, after)]
    assert infidelity(*echoed) < infidelity(pulse_now(before), pulse_now(after)) / 3


def test_idling_turns_by_the_detunings_and_static_zz():
    processor, seconds = processor_at(24 * HOUR), 1e-6
    ground, control, _, target, both = processor.idle(PAIR, seconds)[:5]
    hertz = -np.angle([control, target, both / control / target])
    expected = [processor.detuning(0), processor.detuning(1), processor.static_zz[PAIR]]
    np.testing.assert_allclose(hertz / (2 * np.pi * seconds), expected, atol=30)
    assert ground == pytest.approx(1)


def test_t1_drifts_and_pure_dephasing_stays():
    before, after = processor_at().qubit(0), processor_at(24 * HOUR).qubit(0)
    assert after.t1 != pytest.approx(before.t1, rel=1e-3)
    assert 1 / after.t2 - 0.5 / after.t1 == pytest.approx(1 / before.t2 - 0.5 / before.t1)


def test_recalibration_restores_the_gate_and_renews_the_report():
    def error():
        return infidelity(processor.propagator(PAIR, processor.echoed_schedule(PAIR)), ECR)

    processor = processor_at(strength=10)
    fresh, report, schedule = error(), processor.device, processor.echoed_schedule(PAIR)
    processor.advance(24 * HOUR)
    assert error() > 3 * fresh
    assert processor.device is report
    assert processor.echoed_schedule(PAIR) == schedule
    processor.recalibrate()
    assert error() == pytest.approx(fresh, rel=0.05)
    assert processor.device.calibrated_at == processor.now()
    assert processor.device.qubits[0].t1 == processor.qubit(0).t1 != report.qubits[0].t1
    assert (processor.detuning(0), processor.drive_ratio(0)) == (0, 1)


@pytest.mark.parametrize("fields", [{"strength": -1}, {"strength": 1e4}, {"correlation_time": 0}])
def test_bad_settings_are_named(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Drift(**fields)


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize("drift", [Drift(), Drift(frequency=0)], ids=["all", "amplitude"])
def test_a_day_of_drift_on_brisbane(drift):
    fresh, drifting = Processor(), Processor(drift=drift, seed=shifted(1))
    pairs = fresh.device.usable_pairs[::2]
    schedules = [(fresh.echoed_schedule(p), fresh.pulses(p)[0].schedule) for p in pairs]
    medians = []
    for hours in (1, 24):
        drifting.advance(hours * HOUR - drifting.time)
        moved = [
            [infidelity(fresh.propagator(pair, s), drifting.propagator(pair, s)) for s in both]
            for pair, both in zip(pairs, schedules, strict=True)
        ]
        medians.append(np.median(moved, axis=0))
        print(f"\n{len(pairs)} pairs after {hours} h: ecr, cr", *(f"{m:.1e}" for m in medians[-1]))
    # Infidelity follows the variance of the change, which grows elevenfold. The logarithm of the
    # median of n squared normals has a standard error of 2.33 / sqrt(n), and there are two.
    margin = 4 * 2.33 * math.sqrt(2 / len(pairs))
    np.testing.assert_allclose(np.log(medians[1] / medians[0]), math.log(10.8), atol=margin)
