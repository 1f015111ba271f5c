"""Error amplification after Kakkar, "Characterization and compilation techniques for CR gates".

Four sequences repeat the pulse, three of them with an echo, and least squares fits the seven
coefficients to <Z> on each qubit. The paper draws its sequences without defining them in the text.
These have the properties that it states: together they determine all seven coefficients, and the
signals of the small ones grow linearly with depth.
"""

from itertools import product

import numpy as np

from effgates.characterization.estimate import PulseEstimate, least_squares
from effgates.characterization.likelihood import Z_SIGNS, Data
from effgates.characterization.methods.base import Setting
from effgates.characterization.paulis import SINGLE, Matrices
from effgates.characterization.probes import IDENTITY, Probes
from effgates.characterization.search import fit_model

# The echo on (control, target), then the axes along which they start and along which they are read.
# Several letters name the axis between them. Such tilts tell a pulse from its mirror images, which
# for Cliffords and diagonal gates would give the very same counts.
_SEQUENCES = (
    ("II", ("XZ", "YZ"), ("X", "Y")),  # Rabi oscillations: ZX, IX and ZI.
    ("XX", ("X", "XZ"), ("Y", "XYZ")),  # Cancels ZX and ZI, and leaves IX.
    ("IY", ("X", "XY"), ("Y", "XZ")),  # Cancels ZX and IX, and amplifies ZY and IY.
    ("IZ", ("X", "XYZ"), ("X", "X")),  # Cancels ZX and IX, and amplifies ZZ and IZ.
)


def _toward(axis: str) -> Matrices:
    """A gate that takes 0 to the state along ``axis``: a half turn about the bisector."""
    bisector = SINGLE["Z"] + np.sum([SINGLE[letter] for letter in axis], axis=0) / len(axis) ** 0.5
    return bisector / np.linalg.norm(bisector[0])


def rounds(repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
    return [np.repeat(repetitions, len(_SEQUENCES)).tolist()]


def design(setting: Setting, earlier: Data | None) -> Probes:
    unflip = SINGLE["X"] if setting.flipped else IDENTITY
    sequences = [sequence for _, sequence in product(setting.repetitions, _SEQUENCES)]
    gates = [
        [
            (_toward(start[0]), _toward(start[1])),
            (SINGLE[echo[0]] @ unflip, SINGLE[echo[1]]),
            (_toward(end[0]) @ unflip, _toward(end[1])),
        ]
        for echo, start, end in sequences
    ]
    interleaved = [setting.flipped or echo != "II" for echo, *_ in sequences]
    return Probes.from_gates(gates, rounds(setting.repetitions, False)[0], interleaved)


def fit(setting: Setting, data: Data) -> PulseEstimate:
    # The joint counts find the branch, which the two marginals alone leave in doubt.
    branch = fit_model(data, 7, setting.rng, flipped=setting.flipped)
    return least_squares(data, branch, Z_SIGNS)


def threshold(shots: float) -> float:
    """The largest root-mean-square error of an accepted fit: 0.05, plus room for shot noise."""
    return float(np.hypot(0.05, 1.5 / np.sqrt(shots)))
