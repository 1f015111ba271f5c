import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from effgates.errors import InputError
from effgates.pulses import Drag, GaussianSquare, Play, Schedule, Timing, raw_half, scale_area

TIMING = Timing(0.5e-9, granularity=8, min_samples=16)


def half(start, phase):
    return (
        Play(start, 0, 1, GaussianSquare(600, 0.2, 32, 472, phase)),
        Play(start, 1, 1, GaussianSquare(600, 0.01, 32, 472, phase + 1)),
    )


ECHO = Play(600, 0, 0, Drag(120, 0.2, 30, 0.5))
ECHOED = Schedule((*half(720, math.pi), ECHO, *half(0, 0.0)), TIMING.dt, (0.1, 0.2))
HALF = Schedule(half(0, 0.0), TIMING.dt)


def test_raw_half_is_the_first_pulse_with_its_tone():
    assert raw_half(ECHOED) == HALF
    assert raw_half(Schedule((Play(0, 1, 1, ECHO.envelope), *half(120, 0.0)), TIMING.dt)) == HALF
    with pytest.raises(InputError, match="no cross-resonance"):
        raw_half(Schedule((ECHO,), TIMING.dt))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(1e-3, 3))
def test_scaling_meets_the_area_on_the_grid_width_first(factor):
    scaled = scale_area(HALF, factor, TIMING)
    TIMING.check(scaled)
    for old, new in zip(HALF.plays, scaled.plays, strict=True):
        before, after = old.envelope, new.envelope
        assert after.waveform().sum() == pytest.approx(factor * before.waveform().sum(), 1e-10)
        assert after.amplitude <= before.amplitude
        assert after.amplitude == before.amplitude or after.width == 0
        assert 128 <= after.samples - after.width < 128 + 2 * TIMING.granularity


def test_brisbane_half_becomes_320_nanoseconds():
    assert scale_area(HALF, 1 + 0.05 / (math.pi / 4), TIMING).samples == 640
    assert scale_area(HALF, 1, TIMING) == HALF


def test_an_echoed_gate_closes_up_around_its_echo():
    scaled = scale_area(ECHOED, 0.5, TIMING)
    length = scale_area(HALF, 0.5, TIMING).samples
    assert [play.start for play in scaled.plays] == [length + 120] * 2 + [length, 0, 0]
    assert scaled.plays[2].envelope == ECHO.envelope
    assert scaled.final_rz == ECHOED.final_rz


@pytest.mark.parametrize(
    ("plays", "factor", "cause"),
    [
        (HALF.plays, 0, "factor"),
        (HALF.plays, -1, "factor"),
        (HALF.plays, math.nan, "factor"),
        ((ECHO,), 2, "no Gaussian-square"),
        ((*half(8, 0.0), ECHO), 2, "overlaps"),
        ((Play(0, 0, 1, GaussianSquare(600, 1.5, 32, 472)),), 2, "limit"),
    ],
)
def test_what_cannot_be_scaled_is_refused(plays, factor, cause):
    with pytest.raises(InputError, match=cause):
        scale_area(Schedule(plays, TIMING.dt), factor, TIMING)
