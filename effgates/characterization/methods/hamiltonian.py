"""Error amplification after Kakkar, "Characterization and compilation techniques for CR gates".

Four sequences repeat the pulse, three of them with an echo, and least squares fits the seven
coefficients to <Z> on each qubit. The paper draws its sequences without defining them in the text.
These have the properties that it states: together they determine all seven coefficients, and the
signals of the small ones grow linearly with depth.
"""

from itertools import product

import numpy as np
from scipy.linalg import expm

from effgates.characterization.estimate import Estimate, least_squares
from effgates.characterization.likelihood import Z_SIGNS, Data
from effgates.characterization.methods.base import Setting
from effgates.characterization.paulis import SINGLE, adjoint
from effgates.characterization.probes import EIGENSTATE, IDENTITY, Probes
from effgates.characterization.search import fit_model

# Two letters stand for the state halfway between two axes.
_STATES = EIGENSTATE | {
    "YZ": expm(1j * np.pi / 8 * SINGLE["X"]),
    "XY": expm(-1j * np.pi / 8 * SINGLE["Z"]) @ EIGENSTATE["X"],
}

# The echo on (control, target); the target's first state; the axes read on the control and the
# target. The control starts in |+>.
_SEQUENCES = (
    ("II", "Z", "X", "X"),  # Rabi oscillations: ZX, IX and ZI.
    ("XI", "YZ", "Y", "Y"),  # Cancels the Z terms and leaves IX.
    ("IY", "YZ", "X", "X"),  # Cancels the X terms and amplifies ZY and IY.
    ("IZ", "X", "X", "XY"),  # Cancels the X terms and amplifies ZZ and IZ.
)


def rounds(repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
    return [np.repeat(repetitions, len(_SEQUENCES)).tolist()]


def design(setting: Setting, earlier: Data | None) -> Probes:
    unflip = SINGLE["X"] if setting.flipped else IDENTITY
    sequences = [sequence for _, sequence in product(setting.repetitions, _SEQUENCES)]
    gates = [
        [
            (_STATES["X"], _STATES[start]),
            (SINGLE[echo[0]] @ unflip, SINGLE[echo[1]]),
            (adjoint(_STATES[control]) @ unflip, adjoint(_STATES[target])),
        ]
        for echo, start, control, target in sequences
    ]
    interleaved = [setting.flipped or echo != "II" for echo, *_ in sequences]
    return Probes.from_gates(gates, rounds(setting.repetitions, False)[0], interleaved)


def fit(setting: Setting, data: Data) -> Estimate:
    # The joint counts find the branch, which the two marginals alone leave in doubt.
    branch = fit_model(data, 7, setting.rng, flipped=setting.flipped)
    return least_squares(data, branch, Z_SIGNS)


def threshold(shots: float) -> float:
    """The largest root-mean-square error of an accepted fit: 0.05, plus room for shot noise."""
    return float(np.hypot(0.05, 1.5 / np.sqrt(shots)))
