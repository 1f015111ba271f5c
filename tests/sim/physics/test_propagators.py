import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from effgates.pulses import Drag, GaussianSquare, Play, Schedule
from effgates_sim.physics.propagators import MAX_STEP, propagator
from effgates_sim.physics.transmon_pair import TransmonPair
from tests.support.transmons import DT, c1, infidelity, leakage, qubit_block, transmon_pair

# Pulses and Hamiltonians from IBM's ibm_brisbane snapshot of 2024-02-28, in rad/ns. Columns: the
# control's frequency, the target's offset, both anharmonicities, J, the Rabi rate, samples; then c1
# and leakage from a separate integration of the three-level model.
BRISBANE = """
30.394018774  1.060390761 -1.9445382 -1.9272634 0.0128714415 0.342446048 600 0.708712 3.18e-07
30.344248647  0.752266955 -1.9485984 -1.9384015 0.0127466060 0.211708194 600 0.683321 1.12e-07
29.738145603  0.406464495 -1.9534431 -1.9493977 0.0125266623 0.097000384 600 0.655363 1.93e-07
31.166675135 -0.364338066 -1.9330813 -1.9375979 0.0133257463 0.058378011 600 0.701608 1.46e-07
31.380800814 -0.545443196 -1.9312716 -1.9371172 0.0129451172 0.080905228 600 0.713146 1.63e-07
31.613686597 -0.634848926 -1.9303190 -1.9378546 0.0130925259 0.086479431 600 0.708660 3.48e-07
30.896745305 -0.883981693 -1.9367774 -1.9488249 0.0126898066 0.130108154 600 0.886639 2.06e-04
30.436779037 -0.922515245 -1.9487624 -1.9615065 0.0126327801 0.137813343 600 0.903555 4.90e-03
31.304458718 -1.361588732 -1.9326912 -1.9506837 0.0125967741 0.098743558 600 0.820857 2.81e-05
32.049175191 -2.652557156 -1.9195030 -1.9630798 0.0132961420 0.296534410 800 1.211071 7.12e-05
"""

# Every kind of stretch: one tone in each frame, two tones at once, and a gap.
MIXED = Schedule(
    (
        Play(0, 0, 1, GaussianSquare(24, 0.5, 3, 12, phase=0.4)),
        Play(4, 1, 1, GaussianSquare(12, 0.1, 2, 4, phase=-1.0)),
        Play(16, 0, 0, Drag(16, 0.6, 4, beta=0.7, phase=2.0)),
        Play(37, 1, 1, Drag(8, 0.3, 2)),
    ),
    DT,
    final_rz=(0.3, -0.8),
)


def cross_resonance(amplitude, samples=600, sigma=32, phase=0.0, start=0):
    envelope = GaussianSquare(samples, amplitude, sigma, samples - 4 * sigma, phase)
    return Schedule((Play(start, 0, 1, envelope),), DT)


@pytest.mark.parametrize("row", BRISBANE.strip().splitlines(), ids=range(10))
def test_pulses_that_ibm_calibrated(row):
    *rates, samples, angle, leaked = map(float, row.split())
    frequency, offset, *anharmonicities, coupling, rabi = np.array(rates) * 1e9 / (2 * np.pi)
    frequencies = frequency, frequency + offset
    pair = TransmonPair(frequencies, tuple(anharmonicities), (rabi, rabi), coupling)
    mean_frames = tuple(frame + pair.static_zz / 2 for frame in pair.dressed_frequencies)
    result = propagator(pair, cross_resonance(1.0, int(samples)), mean_frames)
    assert c1(result) == pytest.approx(angle, abs=1e-6)
    assert leakage(result) == pytest.approx(leaked, rel=5e-3)


def test_against_an_ode_in_the_bare_basis():
    pair = transmon_pair(coupling=5e6, crosstalk=0.03 + 0.04j)
    ladder = np.diag([1, 2**0.5], 1)
    lower = np.array([np.kron(np.eye(3), ladder), np.kron(ladder, np.eye(3))])
    # One frame for all of it, at a frequency that is neither qubit's.
    reference = 4.93e9
    static = pair.coupling * (lower[0].T @ lower[1] + lower[1].T @ lower[0])
    for a, frequency, alpha in zip(lower, pair.frequencies, pair.anharmonicities, strict=True):
        static += (frequency - reference) * a.T @ a + alpha / 2 * a.T @ a.T @ a @ a
    frames = np.subtract(pair.dressed_frequencies, reference)

    def rate(time, state, sample):
        drive = np.zeros((9, 9), complex)
        for play in MIXED.plays:
            if play.start <= sample < play.stop:
                signal = play.envelope.waveform()[sample - play.start]
                signal *= np.exp(-2j * np.pi * frames[play.frame] * time * DT)
                operator = lower[play.qubit].T + pair.crosstalk * lower[1 - play.qubit].T
                drive += pair.drive_strengths[play.qubit] * signal * operator / 2
        return (-2j * np.pi * DT * (static + drive + drive.conj().T) @ state.reshape(9, 9)).ravel()

    state = np.eye(9, dtype=complex).ravel()
    for n in range(MIXED.samples):
        solved = solve_ivp(rate, (n, n + 1), state, "DOP853", args=(n,), rtol=1e-10, atol=1e-12)
        state = solved.y[:, -1]
    vectors = np.linalg.eigh(static + reference * sum(a.T @ a for a in lower))[1]
    vectors = vectors[:, abs(vectors).argmax(axis=1)]
    vectors *= np.sign(vectors.diagonal())
    phases = (2 * np.pi * frames * MIXED.duration + MIXED.final_rz) @ pair.occupations
    expected = np.exp(1j * phases)[:, None] * (vectors.T @ state.reshape(9, 9) @ vectors)
    error = abs(propagator(pair, MIXED) - expected).max()
    print(f"\nagainst an ODE solver: {error:.1e}")
    assert error < 1e-8


def test_the_signs_of_the_dressed_states_are_not_lapacks(monkeypatch):
    usual, eigh = transmon_pair().drives, np.linalg.eigh
    signs = (-1) ** np.arange(9)
    monkeypatch.setattr(np.linalg, "eigh", lambda h: (eigh(h)[0], eigh(h)[1] * signs))
    np.testing.assert_array_equal(transmon_pair().drives, usual)


def test_convergence_in_step():
    pair = transmon_pair(detuning=300e6)
    best, *others = (propagator(pair, MIXED, max_step=MAX_STEP * k) for k in (1 / 8, 1, 2))
    fine, coarse = (abs(other - best).max() for other in others)
    print(f"\nstep error {fine:.1e}; {coarse / fine:.0f} times that at twice the step")
    assert fine < 1e-7
    assert coarse / fine == pytest.approx(2**6, rel=0.2)


def test_convergence_in_levels():
    results = [propagator(transmon_pair(levels=n), cross_resonance(0.16)) for n in (3, 4, 5, 6)]
    errors = [abs(c1(result) - c1(results[-1])) for result in results[:-1]]
    print("\nc1 against six levels, with three, four and five:", *(f"{e:.1e}" for e in errors))
    assert errors[0] < 1e-3
    assert errors[1] < errors[0] / 30
    assert infidelity(results[2], results[3]) < 1e-10


@pytest.mark.parametrize("detuning", [-150e6, -70e6, 60e6, 110e6, 220e6, 400e6])
def test_static_zz_against_perturbation_theory(detuning):
    pair = transmon_pair(detuning)
    control, target = pair.anharmonicities
    expected = 2 * pair.coupling**2 * (1 / (detuning - target) - 1 / (detuning + control))
    print(f"\nstatic ZZ off by {pair.static_zz / expected - 1:.1e}")
    assert pair.static_zz == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("detuning", [-150e6, -70e6, 60e6, 110e6, 220e6])
def test_zx_rate_against_perturbation_theory(detuning):
    """To third order, from Magesan and Gambetta's effective Hamiltonian."""
    pair = transmon_pair(detuning, coupling=0.5e6, levels=4)
    rabi, alpha, d = 6e6, pair.anharmonicities[0], detuning
    first = -pair.coupling * rabi * alpha / (d * (alpha + d))
    cubic = 3 * alpha**3 + 11 * alpha**2 * d + 15 * alpha * d**2 + 9 * d**3
    poles = 2 * d**3 * (alpha + d) ** 3 * (alpha + 2 * d) * (3 * alpha + 2 * d)
    third = pair.coupling * rabi**3 * alpha**2 * cubic / poles

    def zx_angle(samples):
        block = qubit_block(propagator(pair, cross_resonance(0.06, samples, sigma=64)))
        low, high = (np.arctan(-(block[2 + z, z] / block[z, z]).imag) for z in (0, 1))
        return low - high

    # The flanks are the same at both lengths, and cancel.
    rate = (zx_angle(800) - zx_angle(400)) / (2 * np.pi * 400 * DT)
    print(f"\nZX off by {rate / first - 1:.1e} and {rate / (first + third) - 1:.1e}")
    assert rate == pytest.approx(first + third, rel=5e-4)
    assert abs(rate - first - third) < abs(third) / 4


@pytest.mark.parametrize("qubit", [0, 1])
def test_a_phase_is_an_axis_and_drag_removes_the_phase_error(qubit):
    pair = transmon_pair(coupling=1e3)
    turn = np.array([[1, -1j * np.exp(-0.7j)], [-1j * np.exp(0.7j), 1]]) / 2**0.5
    ideal = np.kron(turn, np.eye(2)) if qubit else np.kron(np.eye(2), turn)

    def error(samples, beta):
        unit = Drag(samples, 1.0, samples / 4, beta, phase=0.7)
        sx = replace(unit, amplitude=1 / (4 * pair.drive_strengths[qubit] * unit.area * DT))
        return infidelity(propagator(pair, Schedule((Play(0, qubit, qubit, sx),), DT)), ideal)

    # The third level costs 1/T^2 in fidelity, and DRAG removes most of that.
    assert error(60, 0) / error(120, 0) == pytest.approx(4, rel=0.1)
    best = minimize_scalar(lambda beta: error(60, beta), bounds=(-3, 3))
    assert best.fun < error(60, 0) / 100
    # Lifting makes the quadrature smaller than the true derivative, so beta exceeds -1/(2 alpha).
    assert 1 < best.x * -4 * np.pi * pair.anharmonicities[qubit] * DT < 2


def test_a_virtual_rz_turns_the_phase_of_later_pulses():
    pair, angle = transmon_pair(), 0.9
    plain, turned = (propagator(pair, cross_resonance(0.16, phase=p)) for p in (0, angle))
    both = np.exp(1j * angle * pair.occupations.sum(axis=0))
    np.testing.assert_allclose(turned, both[:, None] * plain * both.conj(), atol=1e-10)
    target = np.exp(1j * angle * pair.occupations[1])
    assert infidelity(turned, target[:, None] * plain * target.conj()) < 1e-4


def test_a_later_start_changes_only_the_phase_of_control_transitions():
    pair, delay = transmon_pair(), 37
    early, late = (propagator(pair, cross_resonance(0.16, start=n)) for n in (0, delay))
    waiting = pair.energies - pair.dressed_frequencies @ pair.occupations
    composed = early * np.exp(-2j * np.pi * delay * DT * waiting)
    same_level = np.equal.outer(pair.occupations[0], pair.occupations[0])
    np.testing.assert_allclose(late[same_level], composed[same_level], atol=1e-9)
    np.testing.assert_allclose(abs(late), abs(composed), atol=1e-9)


def test_propagators_are_unitary_cached_and_read_only():
    result = propagator(transmon_pair(), MIXED)
    np.testing.assert_allclose(result @ result.conj().T, np.eye(9), atol=1e-12)
    assert propagator(transmon_pair(), replace(MIXED)) is result
    assert not result.flags.writeable
    np.testing.assert_array_equal(propagator(transmon_pair(), Schedule((), DT)), np.eye(9))


def test_qiskit_dynamics_loads_late_and_leaves_no_placeholder():
    script = """
import sys
from effgates_sim.physics import Processor
processor = Processor("fake_manila")
processor.device
assert "qiskit_dynamics" not in sys.modules
processor.pulses(processor.device.pairs[0])
assert "qiskit_dynamics" in sys.modules
assert not [name for name in sys.modules if name.startswith("qiskit.pulse")]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
