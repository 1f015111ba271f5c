import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import RYGate, RZGate, RZZGate
from qiskit.quantum_info import Pauli
from scipy.linalg import expm

from effgates import InputError
from effgates.pulses import GaussianSquare, Play, Schedule, Timing
from effgates.pulses.duration_model import (
    Coefficients,
    DurationModel,
    Lengths,
    Stretchable,
    unitary,
)
from effgates.weyl import process_infidelity, weyl_coordinates

TIMING = Timing(0.5e-9, 8, 16)
SHAPE = Stretchable(Schedule((Play(0, 0, 1, GaussianSquare(400, 0.3, 32, 272)),), 0.5e-9), TIMING)
# Table 1 of Sugawara and Satoh, but for delta, which it gives as an angle.
PAPER = Coefficients(
    *(np.pi * np.array([0.499, 0.042, 0.072])),
    *(1.2e-4, 1.06e-3, 1.57e-3, 5.58e-2),
    *(np.pi * np.array([4.04e-3, 1.38e-2, 0.62])),
)


def pauli(label):
    """With the control first."""
    return Pauli(label[::-1]).to_matrix()


def equation_28(m, t):
    turn = np.kron(RZGate(m.beta).to_matrix() @ RYGate(m.alpha).to_matrix(), np.eye(2))
    total = expm(-1j * (m.nu_zn * t + m.phi_zz) * pauli("ZZ"))
    total = total @ expm(-1j * (m.nu_in * t + m.phi_iz) * pauli("IZ"))
    total = total @ expm(-1j * (m.nu_zi * t + m.phi_zi) * pauli("ZI"))
    return turn @ total @ turn.conj().T


def test_without_delta_it_is_the_papers_product():
    model = replace(PAPER, delta=0)
    assert np.allclose(unitary(model, Lengths(300, 370, 300)), equation_28(model, 300), atol=1e-12)


def test_it_is_the_propagator_of_the_cross_resonance_hamiltonian():
    m = replace(PAPER, phi_zz=0, phi_iz=0, phi_zi=0)
    turn = np.kron(RZGate(m.beta).to_matrix() @ RYGate(m.alpha).to_matrix(), np.eye(2))
    terms = {"ZZ": m.nu_zn, "IZ": m.nu_in, "ZI": m.nu_zi}
    terms |= {"IX": m.delta * math.cos(m.gamma), "IY": m.delta * math.sin(m.gamma)}
    hamiltonian = turn @ sum(rate * pauli(label) for label, rate in terms.items()) @ turn.conj().T
    assert np.allclose(unitary(m, Lengths(500, 500, 500)), expm(-500j * hamiltonian), atol=1e-12)


def test_the_inverse_gives_any_angle_from_one_playable_pulse():
    model = DurationModel(SHAPE, PAPER, 900)
    assert model.angle_range[1] == math.pi / 2
    for angle in np.linspace(*model.angle_range, 9):
        pulse, before, after = model.realize(angle)
        TIMING.check(pulse.schedule)
        made = unitary(PAPER, SHAPE.at(model.flat_for(angle))[1])
        assert weyl_coordinates(made) == pytest.approx([angle, 0, 0], abs=1e-9)
        claimed = np.kron(*after[::-1]) @ RZZGate(angle).to_matrix() @ np.kron(*before[::-1])
        assert process_infidelity(made, claimed) < 1e-14


def test_a_model_whose_angle_does_not_grow_is_refused():
    with pytest.raises(InputError, match="must grow"):
        DurationModel(SHAPE, replace(PAPER, nu_zn=0, delta=0), 900)
    with pytest.raises(InputError, match="alpha"):
        replace(PAPER, alpha=math.nan)
