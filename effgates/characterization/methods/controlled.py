"""The controlled-pulse protocol of Kakkar et al., "No need to calibrate", section IV A.

U = diag(e^{-i phi} U0, e^{i phi} U1). With the control in |+> and read along Z, nine circuits for
each depth do tomography on both blocks at once. Then the target starts in an eigenstate of
U1^dagger U0, U0 is undone after each pulse, and two circuits for each depth read the phase that
the control gains.

Those two read the target on its equator. Read along the eigenstate, its counts would be even in the
first round's error, and the joint fit could take the wrong sign with too small an interval.
"""

from itertools import product

import numpy as np

from effgates._utils.linalg import eigenbasis
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.methods.base import Setting
from effgates.characterization.paulis import FLIP, SINGLE, adjoint, blocks_of
from effgates.characterization.probes import EIGENSTATE, IDENTITY, MEASURE, Probes
from effgates.characterization.search import fit_model


def rounds(repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
    return [np.repeat(repetitions, count).tolist() for count in (9, 2)]


def design(setting: Setting, earlier: Data | None) -> Probes:
    tomography, phase = rounds(setting.repetitions, setting.adaptive)
    unflip = SINGLE["X"] if setting.flipped else IDENTITY
    if earlier is None:
        gates = [
            [(EIGENSTATE["X"], EIGENSTATE[start]), (unflip, IDENTITY), (unflip, MEASURE[end])]
            for _, start, end in product(setting.repetitions, "XYZ", "XYZ")
        ]
        return Probes.from_gates(gates, tomography, interleaved=setting.flipped)
    # These counts say nothing about phi, which neither the eigenstates nor the undoing need.
    unitary = fit(setting, earlier).unitary
    upper, lower = blocks_of(FLIP @ unitary if setting.flipped else unitary)
    eigenstates = eigenbasis(adjoint(lower) @ upper)
    gates = [
        [
            (EIGENSTATE["X"], eigenstates),
            (unflip, adjoint(upper)),
            (MEASURE[axis] @ unflip, MEASURE[axis] @ adjoint(upper @ eigenstates)),
        ]
        for _, axis in product(setting.repetitions, "XY")
    ]
    return Probes.from_gates(gates, phase)


def fit(setting: Setting, data: Data) -> PulseEstimate:
    return fit_model(data, 7, setting.rng, flipped=setting.flipped)
