from dataclasses import replace

import numpy as np
import pytest

from effgates.errors import InputError
from effgates.pulses import Drag, Play, Schedule
from effgates_sim.physics import Chip, Processor, Transmon
from effgates_sim.physics.calibration import calibrate
from tests.support.transmons import DT, two_qubit_chip

BRISBANE = Processor("fake_brisbane")


def test_the_vendors_view_costs_no_calibration():
    before = calibrate.cache_info()
    device = Processor("fake_sherbrooke").device
    assert device.simulated
    assert {name for pair in device for name in device[pair].names} == {"ecr"}
    assert calibrate.cache_info() == before


def test_either_direction_is_the_same_physics():
    processor = Processor(two_qubit_chip(crosstalk=0.03, crosstalk_phase=1.0, static_zz=80e3))
    play = Play(0, 0, 1, Drag(64, 0.4, 16, 0.5, 0.3))
    forward = processor.propagator((0, 1), Schedule((play,), DT))
    backward = processor.propagator((1, 0), Schedule((replace(play, qubit=1, frame=0),), DT))
    swapped = backward.reshape(3, 3, 3, 3).transpose(1, 0, 3, 2).reshape(9, 9)
    np.testing.assert_allclose(swapped, forward, atol=1e-9)


def test_a_dead_pair_has_no_pulses_but_still_has_static_zz():
    assert BRISBANE.pulses((25, 24)) == []
    assert BRISBANE.static_zz[25, 24] == pytest.approx(81.57e3, abs=10)


def test_a_reported_t2_above_twice_t1_is_not_simulated():
    processor = Processor(Chip([Transmon(5e9, t1=50e-6, t2=130e-6)], []))
    assert (processor.device.qubits[0].t2, processor.qubit(0).t2) == (130e-6, 100e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BRISBANE.echoed_schedule((25, 24)), "dead"),
        (lambda: BRISBANE.echoed_schedule((12, 13)), r"it has \(13, 12\)"),
        (lambda: BRISBANE.pulses((0, 5)), "no coupled pair"),
        (lambda: BRISBANE.pulses((13, 12), [0.0]), "angles"),
        (lambda: BRISBANE.pulses((13, 12), 0.5), "angles"),
        (lambda: BRISBANE.propagator((13, 12), Schedule((), 1e-9)), "dt"),
        (lambda: BRISBANE.propagator((13, 12), None), "Schedule"),
        (lambda: BRISBANE.qubit(127), "qubit"),
        (lambda: BRISBANE.advance(-1), "seconds"),
        (lambda: Processor(levels=2), "levels"),
        (lambda: Processor(drift=2), "Drift"),
    ],
)
def test_bad_requests_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
