import math

import numpy as np
import pytest

from effgates import InputError
from effgates.pulses import Drag, GaussianSquare, Play, Schedule, Timing, raw_half
from effgates.pulses.scaled_echo import ScaledEcho

TIMING = Timing(0.5e-9, 8, 16)


def half(start, phase):
    shapes = (GaussianSquare(400, amplitude, 32, 272, phase) for amplitude in (0.3, 0.02))
    return [Play(start, qubit, 1, shape) for qubit, shape in enumerate(shapes)]


ECHO = Play(400, 0, 0, Drag(120, 0.2, 30))
ECHOED = Schedule((*half(0, 0), ECHO, *half(520, math.pi)), TIMING.dt, (0.01, 0.2))


@pytest.mark.parametrize("angle", [1e-9, 0.05, 0.3, 0.31, 1.0, math.pi / 2])
def test_drive_and_tone_have_the_angles_share_of_the_area_on_the_grid(angle):
    schedule = ScaledEcho(ECHOED, TIMING).realize(angle).pulse.schedule
    TIMING.check(schedule)
    for new, old in zip(schedule.plays, ECHOED.plays, strict=True):
        share = 1 if old is ECHO else angle / (math.pi / 2)
        assert new.envelope.area == pytest.approx(share * old.envelope.area, rel=1e-9)


def test_the_width_shrinks_before_the_amplitude():
    law = ScaledEcho(ECHOED, TIMING)
    wide, narrow = (law.realize(a).pulse.schedule.plays[0].envelope for a in (0.8, 0.1))
    assert wide.amplitude == 0.3
    assert 0 < wide.width < 272
    assert narrow.amplitude < 0.3
    assert narrow.width == 0


def test_the_full_angle_is_the_calibrated_gate_with_its_outer_x_left_out():
    pulse, before, after = ScaledEcho(ECHOED, TIMING).realize(math.pi / 2)
    assert pulse.schedule == ECHOED
    assert np.array_equal(before, [np.eye(2)] * 2)
    assert np.array_equal(after, [[[0, 1], [1, 0]], np.eye(2)])


def test_a_schedule_without_echo_is_refused():
    with pytest.raises(InputError, match="two cross-resonance pulses around an X"):
        ScaledEcho(raw_half(ECHOED), TIMING)
