from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import Statevector

import effgates as eg
from effgates._utils.documents import Format
from effgates.errors import InputError
from effgates.methods import gokhale_device, squeeze_device
from effgates.methods.squeeze import Particle, ParticleFilter, start_filters, step_filters
from effgates.methods.squeeze.particles import VENDOR, resampled, reshaped
from effgates.pulses import Pulse
from effgates.scheduling import circuit_duration
from effgates_sim import Noise, SimExecutor
from tests.support.seeds import shifted
from tests.support.transmons import two_qubit_chip

START = ParticleFilter((0, 1))


@pytest.fixture
def simulator():
    return SimExecutor(two_qubit_chip(), seed=shifted(1))


def stepped(state, accuracy, seed=0):
    scores = {particle: accuracy(particle) for particle in state.candidates}
    return resampled(state, scores, np.random.default_rng(shifted(seed)))


def test_reshaping_trades_time_for_amplitude(simulator):
    vendor, timing = simulator.schedule((0, 1)), simulator.device.timing
    assert reshaped(vendor, VENDOR, timing) == vendor
    fast = reshaped(vendor, Particle(1.5, 1.04), timing)
    timing.check(fast)
    assert fast.samples < 0.75 * vendor.samples
    for old, new in zip(vendor.plays, fast.plays, strict=True):
        gain, area = (1.56, 1.04) if old.frame == 1 else (1, 1)
        assert new.envelope.amplitude == pytest.approx(gain * old.envelope.amplitude)
        assert new.envelope.area == pytest.approx(area * old.envelope.area)


@pytest.mark.statistical
def test_particles_gather_at_the_peak_and_keep_the_vendor_and_the_best():
    state = START
    for seed in range(8):
        state = stepped(state, lambda p: np.exp(-((p.c - 1.7) ** 2) - 50 * (p.k - 1.05) ** 2), seed)
        assert state.candidates[:2] == [VENDOR, state.best]
        assert len(state.candidates) == 25
    assert state.best.c == pytest.approx(1.7, abs=0.05)
    assert state.best.k == pytest.approx(1.05, abs=0.008)
    # The cloud is about 0.15 wide, so its median scatters by 0.05. The grid's is 1.5.
    assert np.median([particle.c for particle in state.particles]) == pytest.approx(1.7, abs=0.19)
    assert state.resets == 0


def test_a_tie_goes_to_the_faster_pulse():
    assert stepped(START, lambda particle: 0.9).best.c == 2


def test_the_grid_returns_when_the_vendor_wins():
    state = stepped(stepped(START, lambda p: p.c / 2), lambda p: 0.9 if p == VENDOR else 0.8)
    assert (state.best, state.resets, state.rounds) == (VENDOR, 1, 2)
    assert state.candidates == START.candidates


@pytest.mark.statistical
def test_a_round_finds_a_faster_true_gate_and_resumes_from_a_file(simulator):
    (state,) = step_filters(simulator, start_filters([(0, 1)]), shots=8192)
    schedule = reshaped(simulator.schedule((0, 1)), state.best, simulator.device.timing)
    truth = simulator.truth((0, 1), Pulse("fast", schedule.duration, schedule))
    print(
        "RATIO", schedule.duration, 1 - abs(np.vdot(ECRGate().to_matrix(), truth.unitary) / 4) ** 2
    )
    assert schedule.duration < 600e-9
    assert 1 - abs(np.vdot(ECRGate().to_matrix(), truth.unitary) / 4) ** 2 < 2e-3
    stored = Format("test.filter", 1, ParticleFilter)
    assert stored.loads(stored.dumps(state), source="state") == state


def test_particles_over_the_amplitude_limit_are_not_played(simulator):
    (state,) = step_filters(simulator, [replace(START, particles=(Particle(2.0, 50.0),))])
    assert (state.best, state.resets) == (VENDOR, 1)
    assert state.vendor_accuracy > 0.9


def test_bad_requests_name_their_cause(simulator):
    with pytest.raises(InputError, match="odd"):
        step_filters(simulator, [START], repetitions=2)
    with pytest.raises(InputError, match="c_range"):
        ParticleFilter((0, 1), c_range=(0.5, 2))


@pytest.mark.parametrize(("method", "most"), [(gokhale_device, 0.95), (squeeze_device, 0.35)])
@pytest.mark.statistical
def test_a_saved_device_runs_circuits_rightly_and_sooner(simulator, tmp_path, method, most):
    device = method(simulator, **({"rounds": 1} if method is squeeze_device else {}))
    device.save(tmp_path / "device.json")
    assert eg.Device.load(tmp_path / "device.json") == device
    circuit = QuantumCircuit(2)
    circuit.u(0.7, 0.2, 0.3, [0, 1])
    circuit.rzz(0.9, 0, 1)
    circuit.u(1.1, 0.5, 2.0, [0, 1])
    ours, theirs = (
        eg.compile(circuit, d, initial_layout=[0, 1]) for d in (device, simulator.device)
    )
    assert circuit_duration(ours, device) < most * circuit_duration(theirs, simulator.device)
    ours.measure_all()
    seen = simulator.with_options(noise=Noise.only("leakage", "coherent")).distribution(ours)
    for bits, probability in Statevector(circuit).probabilities_dict().items():
        assert seen.probability(bits) == pytest.approx(probability, abs=0.02)
