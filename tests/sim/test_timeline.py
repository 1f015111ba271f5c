"""Noise in time, against closed forms and the integrated Hamiltonian."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.linalg import block_diag, polar

from effgates.pulses import Drag, Pulse, PulseGate
from effgates_sim import SimExecutor
from effgates_sim.physics import Processor
from effgates_sim.physics.propagators import propagator
from tests.support.chains import READOUT, T1, T2, ZZ, chain
from tests.support.event_unitary import event_unitary, process_infidelity
from tests.support.transmons import qubit_block

SX = 60e-9
_SHARES = Drag(1200, 1.0, 300).waveform().real
SENSITIVE = 2 * SX * np.mean(np.sin(np.pi / 2 * (_SHARES.cumsum() - _SHARES / 2) / _SHARES.sum()))
"""The time for which the two sx of a Ramsey experiment feel a detuning."""


def _one(circuit, noise, *, advance=0):
    """The probability that qubit 0 reads 1."""
    circuit.measure(0, 0)
    executor = SimExecutor(chain(3), noise=noise, seed=1)
    executor.advance(advance)
    return executor.distribution(circuit).marginals[0]


def _ramsey(wait, *, neighbour=False, angle=0.0):
    circuit = QuantumCircuit(3, 1)
    if neighbour:
        circuit.x(1)
        circuit.barrier()
    circuit.sx(0)
    circuit.delay(wait, 0, unit="s")
    circuit.rz(angle, 0)
    circuit.sx(0)
    return circuit


def test_relaxation_acts_over_a_delay_and_readout_error_after_it():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.delay(50, 0, unit="us")
    excited = np.exp(-(50e-6 + SX / 2) / T1)
    expected = excited * (1 - READOUT[1]) + (1 - excited) * READOUT[0]
    assert _one(circuit, {"relaxation", "readout"}) == pytest.approx(expected, abs=1e-12)


def test_a_qubit_decays_while_it_waits_for_another():
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    circuit.barrier()
    circuit.delay(50, 2, unit="us")
    circuit.barrier()
    assert _one(circuit, {"relaxation"}) == pytest.approx(np.exp(-(50e-6 + SX / 2) / T1))


def test_a_box_lasts_as_long_as_it_states():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    with circuit.box(duration=50, unit="us"):
        circuit.rz(0.1, 0)
    assert _one(circuit, {"relaxation"}) == pytest.approx(np.exp(-(50e-6 + SX / 2) / T1))


def test_ramsey_fringes_fade_with_t2():
    expected = (1 + np.exp(-(40e-6 + SX) / T2)) / 2 * np.exp(-SX / 2 / T1)
    assert _one(_ramsey(40e-6), {"relaxation", "dephasing"}) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("neighbour", [False, True])
def test_only_an_excited_neighbour_shifts_the_frequency_by_zz(neighbour):
    turn = 0.7 - neighbour * 2 * np.pi * ZZ * (9e-6 + SENSITIVE)
    got = _one(_ramsey(9e-6, neighbour=neighbour, angle=0.7), {"zz"})
    assert got == pytest.approx(np.cos(turn / 2) ** 2, abs=(2 * np.pi * ZZ * SX / 2) ** 2)


@pytest.mark.parametrize("wait", [70e-6, 200e-6])
def test_a_neighbour_that_decays_during_a_long_wait_stops_shifting(wait):
    rate = 1 / T1 + 2j * np.pi * ZZ
    neighbour = np.exp(-rate * wait) + (1 - np.exp(-rate * wait)) / (rate * T1)
    expected = (1 + np.exp(-wait / T1 / 2) * neighbour.real) / 2
    got = _one(_ramsey(wait - SX, neighbour=True), {"zz", "relaxation"})
    assert got == pytest.approx(expected, abs=2e-3)


def test_drift_detunes_an_idle_qubit():
    processor = Processor(chain(3), seed=1)
    processor.advance(86400)
    half = processor.drive_ratio(0) * np.pi / 2
    expected = QuantumCircuit(1)
    expected.rx(half, 0)
    expected.rz(1 - 2 * np.pi * processor.detuning(0) * (20e-6 + SENSITIVE), 0)
    expected.rx(half, 0)
    got = _one(_ramsey(20e-6, angle=1), {"coherent"}, advance=86400)
    assert got == pytest.approx(Statevector(expected).probabilities()[1], abs=2e-6)
    assert abs(got - np.cos(0.5) ** 2) > 1e-3


def test_a_single_qubit_gate_has_its_reported_error():
    """Decay and depolarizing together, from the fidelity after 20 gates on the six axis states."""
    executor = SimExecutor(chain(2), noise={"relaxation", "dephasing", "single_qubit"})
    survivals = []
    for tilt, turn in [(0, 0), (2, 0), (1, 0), (1, 1), (1, 2), (1, 3)]:
        ends = []
        for count in (0, 20):
            circuit = QuantumCircuit(1, 1)
            for _ in range(tilt):
                circuit.sx(0)
            circuit.rz(turn * np.pi / 2, 0)
            for _ in range(count):
                circuit.x(0)
            circuit.rz(-turn * np.pi / 2, 0)
            circuit.sx([0] * (4 - tilt))
            circuit.measure(0, 0)
            ends.append(2 * executor.distribution(circuit).probability("0") - 1)
        survivals.append(ends[1] / ends[0])
    assert (1 - np.mean(survivals) ** (1 / 20)) / 2 == pytest.approx(1e-3, rel=0.01)


def test_reset_returns_to_the_ground_state():
    circuit = QuantumCircuit(2, 1)
    circuit.sx([0, 1])
    circuit.ecr(0, 1)
    circuit.reset(0)
    circuit.x(0)
    assert _one(circuit, {"zz"}) == pytest.approx(1, abs=(2 * np.pi * ZZ * SX / 2) ** 2)


@pytest.mark.parametrize("name", ["ecr", "cr"])
@pytest.mark.parametrize(("pair", "spectator", "beside"), [((2, 3), 1, 0), ((0, 1), 2, 1)])
def test_spectator_zz_over_a_pulse_matches_the_detuned_hamiltonian(name, pair, spectator, beside):
    """An excited spectator detunes its neighbour by ZZ, which the integrator takes exactly."""
    processor = Processor(chain(4))
    schedule = (
        processor.pulses(pair)[0].schedule if name == "cr" else processor.echoed_schedule(pair)
    )
    model = processor.history.pair(pair, 0.0)
    detuned = replace(model, frequencies=tuple(np.add(model.frequencies, np.eye(2)[beside] * ZZ)))
    alone, shifted = (
        polar(qubit_block(propagator(m, schedule, model.dressed_frequencies)))[0]
        for m in (model, detuned)
    )
    executor, qubits = SimExecutor(processor.chip, noise={"zz"}), [*pair, spectator]
    circuit = QuantumCircuit(4)
    circuit.append(PulseGate(Pulse(name, schedule.duration, schedule)), pair)
    exact = block_diag(alone, shifted)
    miss = process_infidelity(event_unitary(executor, circuit, qubits), exact)
    # The rule is right to first order in the phase that ZZ gathers over the pulse.
    assert miss**0.5 < (2 * np.pi * ZZ * schedule.duration) ** 2 / 16
    assert process_infidelity(block_diag(alone, alone), exact) > 100 * miss
