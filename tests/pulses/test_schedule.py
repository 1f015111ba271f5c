import numpy as np
import pytest

from effgates.errors import InputError
from effgates.pulses import Drag, GaussianSquare, Play, Pulse, Schedule, Timing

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
        (lambda: Pulse("", 1e-7), "name"),
        (lambda: Pulse("cr", -1e-7), "duration"),
        (lambda: Pulse("cr", 1e-7, square()), "schedule"),
        (lambda: Pulse("cr", 1e-7, params=0.4), "params"),
    ],
)
def test_bad_fields_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
