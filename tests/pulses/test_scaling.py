import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from effgates.errors import InputError
from effgates.methods.scaled import scaled_family
from effgates.pulses import (
    Drag,
    Flux,
    GaussianSquare,
    Play,
    Sampled,
    Schedule,
    Timing,
    raw_half,
    scale_amplitude,
    scale_area,
)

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


def drive_area(schedule):
    return np.abs(schedule.waveforms()[1, 0]).sum()


def test_envelopes_are_picked_by_their_role_and_not_their_shape_or_order():
    square_echo = Play(600, 0, 0, GaussianSquare(120, 0.2, 8, 88))
    silent = Play(0, 1, 1, GaussianSquare(600, 0.0, 32, 472))
    gate = Schedule((silent, half(0, 0)[0], square_echo, half(720, math.pi)[0]), TIMING.dt)
    short = scaled_family(gate, TIMING).native(0.3).pulse.schedule
    assert drive_area(short) == pytest.approx(0.3 / (math.pi / 2) * drive_area(gate))
    assert short.plays[2].envelope == square_echo.envelope
    loud = scale_amplitude(gate, 2)
    assert drive_area(loud) == pytest.approx(2 * drive_area(gate))
    assert loud.plays[2] == square_echo


@pytest.mark.parametrize(
    "envelope",
    [
        Drag(600, 0.2, 100),
        Sampled.of(np.hanning(600) / 5),
        Sampled.of(np.repeat([0.2, -0.2], 300)),
        Sampled.of(np.zeros(600)),
    ],
)
def test_an_interaction_without_one_flat_top_is_refused(envelope):
    gate = Schedule((*half(0, 0.0), ECHO, Play(720, 0, 1, envelope)), TIMING.dt)
    with pytest.raises(InputError, match=r"at sample 720.*no single flat top"):
        scale_area(gate, 0.5, TIMING)


RAMPED = Sampled.of(np.r_[0.25, 0.5, 0.75, np.ones(58), 0.75, 0.5, 0.25], amplitude=-0.3)


@pytest.mark.parametrize("factor", [0.01, 0.4, 1, 1.7])
def test_a_sampled_drive_meets_its_area_and_keeps_its_flanks(factor):
    gate = Schedule((Play(0, 0, 1, RAMPED),), TIMING.dt)
    scaled = scale_area(gate, factor, TIMING)
    TIMING.check(scaled)
    assert drive_area(scaled) == pytest.approx(factor * drive_area(gate))
    assert scaled.plays[0].envelope.real[:4] == RAMPED.real[:4]


def test_flux_pulses_change_length_together_and_keep_their_amplitude():
    flux = Flux(0, "control", RAMPED), Flux(0, "coupler", RAMPED)
    gate = Schedule((Play(64, 0, 0, ECHO.envelope),), TIMING.dt, flux=flux, exchange=True)
    short = scale_area(gate, 0.5, TIMING)
    assert [(f.envelope.samples, f.envelope.amplitude) for f in short.flux] == [(32, -0.3)] * 2
    assert (short.plays[0].start, short.exchange) == (32, True)
    assert [f.envelope.amplitude for f in scale_amplitude(gate, 2).flux] == [-0.6, -0.3]
    with pytest.raises(InputError, match="off resonance"):
        scale_area(gate, 0.01, TIMING)
