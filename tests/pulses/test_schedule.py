from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import iSwapGate

from effgates import Device, NativeGate
from effgates.errors import InputError
from effgates.pulses import Drag, Flux, GaussianSquare, Play, Pulse, Sampled, Schedule, Timing

TIMING = Timing(0.5e-9, granularity=8, min_samples=16)


def square(samples=32, amplitude=0.4):
    return GaussianSquare(samples, amplitude, 4, samples)


def test_waveforms_add_by_frame_and_qubit():
    plays = [Play(0, 0, 1, square()), Play(16, 0, 1, square()), Play(8, 1, 1, square(16, 0.1))]
    schedule = Schedule(plays, 0.5e-9)
    expected = np.zeros((2, 2, 48))
    expected[1, 0] = [0.4] * 16 + [0.8] * 16 + [0.4] * 16
    expected[1, 1, 8:24] = 0.1
    np.testing.assert_allclose(schedule.waveforms(), expected)
    assert schedule.duration == pytest.approx(24e-9)
    assert {schedule} == {Schedule(tuple(plays), 0.5e-9, [0, 0])}
    TIMING.check(schedule)


def test_round_up():
    assert [TIMING.round_up(n) for n in (0, 16, 16.01, 24 + 1e-12)] == [16, 16, 24, 24]


@pytest.mark.parametrize(
    ("plays", "dt", "cause"),
    [
        ([Play(0, 0, 1, square())], 1e-9, "dt"),
        ([Play(4, 0, 1, square())], 0.5e-9, "off the grid"),
        ([Play(0, 0, 1, square(36))], 0.5e-9, "off the grid"),
        ([Play(0, 0, 1, square(8))], 0.5e-9, "at least 16"),
        ([Play(0, 0, 1, square(32, 1.01))], 0.5e-9, "amplitude 1.01"),
        ([Play(0, 0, f, square(32, 0.6)) for f in (0, 1)], 0.5e-9, "amplitude 1.2"),
        ([Play(0, 0, 0, Drag(32, 0.9, 8, beta=50))], 0.5e-9, "amplitude"),
    ],
)
def test_timing_refuses_what_cannot_be_played(plays, dt, cause):
    with pytest.raises(InputError, match=cause):
        TIMING.check(Schedule(plays, dt))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Timing(0), "dt"),
        (lambda: Timing(1e-9, granularity=0), "granularity"),
        (lambda: Play(-1, 0, 0, square()), "start"),
        (lambda: Play(0, 2, 0, square()), "qubit"),
        (lambda: Play(0, 0, 0, [0.1]), "envelope"),
        (lambda: Schedule([square()], 1e-9), "plays"),
        (lambda: Schedule([], 1e-9, 0.3), "final_rz"),
        (lambda: Schedule([], 1e-9, flux=[square()]), "flux"),
        (lambda: Schedule([], 1e-9, exchange=1), "exchange"),
        (lambda: Flux(0, "drive", square()), "line"),
        (lambda: Flux(0, "control", Sampled.of([1j])), "must be real"),
        (lambda: Flux(0, "control", Drag(16, 0.1, 4, beta=1)), "must be real"),
        (lambda: Sampled(()), "at least one sample"),
        (lambda: Sampled((1, 2), (1,)), "equally many"),
        (lambda: Sampled((np.nan,)), "each of real"),
        (lambda: Pulse("", 1e-7), "name"),
        (lambda: Pulse("cr", -1e-7), "duration"),
        (lambda: Pulse("cr", 1e-7, square()), "schedule"),
        (lambda: Pulse("cr", 1e-7, params=0.4), "params"),
    ],
)
def test_bad_fields_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


FLUXED = Schedule(
    (Play(0, 0, 0, Sampled.of([0.1, 0.2j] * 8, amplitude=0.5, phase=1 / 3)),),
    0.5e-9,
    flux=(Flux(16, "target", square(amplitude=-0.4)), Flux(8, "coupler", Sampled((0.1,) * 16))),
    exchange=True,
)


def test_flux_lines_count_towards_length_and_limits():
    assert FLUXED.samples == 48
    lines = FLUXED.flux_waveforms()
    np.testing.assert_allclose(lines["target"], [0] * 16 + [-0.4] * 32)
    np.testing.assert_allclose(lines["coupler"], [0] * 8 + [0.1] * 16 + [0] * 24)
    assert FLUXED.waveforms()[0, 0, 1] == pytest.approx(0.1j * np.exp(1j / 3))
    TIMING.check(FLUXED)
    with pytest.raises(InputError, match=r"amplitude 0\.4"):
        replace(TIMING, max_amplitude=0.3).check(FLUXED)
    with pytest.raises(InputError, match="off the grid"):
        TIMING.check(Schedule((), 0.5e-9, flux=[Flux(4, "control", square())]))


def test_a_saved_device_keeps_flux_pulses_and_samples(tmp_path):
    pulse = Pulse("xy", FLUXED.duration, FLUXED)
    gate = NativeGate("xy", iSwapGate().power(0.5).to_matrix(), pulse.duration, pulse=pulse)
    Device.uniform([(0, 1)], [gate]).save(tmp_path / "device.json")
    assert Device.load(tmp_path / "device.json")[0, 1]["xy"].pulse == pulse
