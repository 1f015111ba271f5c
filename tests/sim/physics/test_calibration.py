import math
import time
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import logm, polar

from effgates.pulses import Schedule, raw_half, scale_amplitude
from effgates_sim.physics import Processor
from effgates_sim.physics.propagators import propagator
from tests.support.transmons import (
    c1,
    control_flips,
    infidelity,
    leakage,
    qubit_block,
    two_qubit_chip,
)

BRISBANE = Processor("fake_brisbane")
PAIR = (0, 1)


def target_rotations(propagator):
    """The target's rotation vector for each state of the control."""
    paulis = [SparsePauliOp(label).to_matrix() for label in "XYZ"]
    blocks = [polar(qubit_block(propagator)[z::2, z::2])[0] for z in (0, 1)]
    generators = [1j * logm(block / block.trace()) for block in blocks]
    return np.array([[np.trace(pauli @ h).real for pauli in paulis] for h in generators])


def twice(pulse):
    """One schedule that plays the pulse two times, with the frames running on in between."""
    once = pulse.schedule
    again = (replace(play, start=play.start + once.samples) for play in once.plays)
    return replace(once, plays=(*once.plays, *again))


# Controls above and below their targets, and a pair whose coupling the snapshot lacks.
@pytest.mark.parametrize("pair", [(13, 12), (10, 9), (1, 0), (86, 87)])
def test_the_vendor_makes_an_ecr_at_the_snapshots_duration(pair):
    schedule = BRISBANE.echoed_schedule(pair)
    result = BRISBANE.propagator(pair, schedule)
    assert schedule.duration == pytest.approx(660e-9)
    assert c1(result) == pytest.approx(math.pi / 2, abs=2e-4)
    error = 0.8 * infidelity(result, ECRGate().to_matrix())
    assert error < 1e-3
    assert BRISBANE.calibration(pair).error == pytest.approx(error + leakage(result), abs=1e-5)


def test_without_static_zz_almost_no_error_is_left():
    assert Processor(two_qubit_chip(static_zz=0.0)).calibration(PAIR).error < 2e-5


def test_the_tone_cancels_crosstalk():
    processor = Processor(two_qubit_chip(crosstalk=0.03, crosstalk_phase=1.2), rotary=0)
    half = raw_half(processor.echoed_schedule(PAIR))
    low, high = target_rotations(processor.propagator(PAIR, half))
    np.testing.assert_allclose((low + high)[:2] / 2, 0, atol=2e-3)
    assert np.linalg.norm((low - high)[:2] / 2) == pytest.approx(math.pi / 4, abs=5e-3)

    drive = half.plays[0].envelope
    low, high = target_rotations(processor.propagator(PAIR, Schedule(half.plays[:1], half.dt)))
    leaked = 0.03 * 2 * math.pi * 100e6 * drive.area * half.dt
    assert (low + high)[1] / 2 == pytest.approx(leaked * math.sin(1.2 + drive.phase), rel=0.1)


def test_efficient_pulses_are_the_raw_half_rescaled_and_untuned():
    pair, angles = (13, 12), (math.pi / 4 + 0.05, math.pi / 6)
    half = raw_half(BRISBANE.echoed_schedule(pair))
    pulses = BRISBANE.pulses(pair, angles, tone="plain")
    assert [pulse.name for pulse in pulses] == ["cr", "cr2"]
    assert pulses[0] == BRISBANE.pulses(pair, tone="plain")[0]
    assert pulses[0].duration == pytest.approx(320e-9)
    for pulse, angle in zip(pulses, angles, strict=True):
        for old, new in zip(half.plays, pulse.schedule.plays, strict=True):
            assert new.envelope.amplitude == old.envelope.amplitude
            assert new.envelope.phase == old.envelope.phase
            assert new.envelope.area == pytest.approx(old.envelope.area * angle / (math.pi / 4))
        assert c1(BRISBANE.propagator(pair, pulse.schedule)) == pytest.approx(angle, abs=0.01)


def test_a_pair_near_the_two_photon_resonance_leaks():
    quiet, colliding = (
        leakage(BRISBANE.propagator(pair, BRISBANE.pulses(pair)[0].schedule))
        for pair in ((13, 12), (48, 49))
    )
    assert quiet < 1e-6
    assert colliding > 1e-3


def test_a_fourth_level_is_added_where_three_have_not_converged():
    far, near = (77, 78), (13, 12)
    assert (BRISBANE.levels_of(far), BRISBANE.levels_of(near)) == (4, 3)
    finer = Processor(levels=5)
    for pair in (far, near):
        schedule = BRISBANE.pulses(pair)[0].schedule
        ours = BRISBANE.propagator(pair, schedule)
        assert ours.shape == (9, 9)
        assert c1(ours) == pytest.approx(c1(finer.propagator(pair, schedule)), abs=0.005)
    schedule = BRISBANE.pulses(far)[0].schedule
    assert abs(c1(propagator(BRISBANE.history.pair(far, 0.0), schedule)) - 0.835) > 0.02
    half = raw_half(BRISBANE.echoed_schedule(near))
    louder = scale_amplitude(half, 2)
    assert BRISBANE.levels_of(near, louder) == 4


def test_a_gate_too_short_for_its_coupling_is_reported():
    processor = Processor(two_qubit_chip(strength=0.5e6, gate_duration=260e-9))
    with pytest.warns(UserWarning, match=r"no amplitude gives a full ECR on pair \(0, 1\)"):
        schedule = processor.echoed_schedule(PAIR)
    assert c1(processor.propagator(PAIR, schedule)) < 1
    assert processor.calibration(PAIR).error > 0.05


@pytest.mark.slow
def test_every_pair_of_brisbane():
    processor, start = Processor("fake_brisbane"), time.process_time()
    pairs = processor.device.usable_pairs
    gates = [processor.calibration(pair) for pair in pairs]
    results = [processor.propagator(pair, processor.pulses(pair)[0].schedule) for pair in pairs]
    print(f"\n{len(pairs)} pairs: {time.process_time() - start:.0f} s of CPU")
    columns = {"ecr error": [gate.error for gate in gates]} | {
        measure.__name__: [measure(result) for result in results]
        for measure in (c1, leakage, control_flips)
    }
    columns["two in a row"] = [
        infidelity(result @ result, processor.propagator(pair, twice(processor.pulses(pair)[0])))
        for pair, result in zip(pairs, results, strict=True)
    ]
    finer = Processor("fake_brisbane", levels=5)
    columns["five levels"] = [
        abs(
            c1(propagator(finer.history.pair(pair, 0.0, 5), processor.pulses(pair)[0].schedule))
            - c1(result)
        )
        for pair, result in zip(pairs, results, strict=True)
    ]
    for name, values in columns.items():
        print(name, *(f"{value:.3g}" for value in np.percentile(values, [0, 10, 50, 90, 100])))
    for name, limit in {"leakage": 1e-3, "control_flips": 1e-3, "five levels": 0.005}.items():
        above = [pair for pair, value in zip(pairs, columns[name], strict=True) if value > limit]
        print(f"{name} above {limit}: {above}")
    print("more than three levels:", sum(processor.levels_of(pair) > 3 for pair in pairs), "pairs")
    assert np.sum(np.greater(columns["five levels"], 0.01)) <= 2
    assert all(gate.converged for gate in gates)
    assert min(columns["c1"]) > math.pi / 4
