"""From a unitary and its covariance to Hamiltonian coefficients and Weyl coordinates."""

from itertools import product

import numpy as np

from effgates._utils.linalg import covariance_root, eigenbasis, generic
from effgates.characterization.paulis import (
    BASIS_MATRICES,
    LABELS,
    Floats,
    Matrices,
    adjoint,
    blocks_of,
    components,
    evolution,
    from_blocks,
)
from effgates.weyl import weyl_coordinates

# Counts cannot tell a Hamiltonian from one whose eigenvalues differ by whole turns. Of those, the
# one reported has the least interaction, then the least local rotation, then the least Stark shift.
_TURNS = 2 * np.pi * np.array([(0, *turns) for turns in product(range(-2, 3), repeat=3)])
_PREFERENCE = np.array([0.1 if label == "ZI" else 1 if "I" in label else 4 for label in LABELS])
_TIE_BREAK = 1e-7 * generic(len(LABELS))
"""Of two that are equally small, as for CZ, the one with positive coefficients is reported."""


def hamiltonian_of(unitary: Matrices, size: int) -> tuple[Floats, Floats]:
    """nu with unitary = exp(-i/2 sum_P nu_P P) up to a phase, and the Jacobian of nu.

    The Jacobian is with respect to d in unitary exp(-i/2 sum_P d_P P). With ``size`` 7 the unitary
    must be controlled.
    """
    if size == 7:
        vectors = from_blocks(np.array([eigenbasis(block) for block in blocks_of(unitary)]))
    else:
        vectors = eigenbasis(unitary)
    phases = _TURNS - np.angle(np.diag(adjoint(vectors) @ unitary @ vectors))
    branches = 2 * components((vectors * phases[:, None]) @ adjoint(vectors))
    best = np.argmin(branches**2 @ _PREFERENCE - branches @ _TIE_BREAK)
    # In the eigenbasis, the logarithm's derivative divides each entry by (e^{i g} - 1) / (i g).
    gaps = phases[best, :, None] - phases[best]
    slopes = np.exp(-0.5j * gaps) / np.maximum(np.abs(np.sinc(gaps / (2 * np.pi))), 1e-9)
    slopes *= np.copysign(1, np.sinc(gaps / (2 * np.pi)))
    moved = adjoint(vectors) @ BASIS_MATRICES[:size] @ vectors * slopes
    return branches[best, :size], components(vectors @ moved @ adjoint(vectors))[:, :size].T


def coordinates_of(unitary: Matrices, covariance: Floats) -> tuple[Floats, Floats]:
    """The Weyl coordinates and their standard errors.

    The errors come from steps of one standard deviation each way, which
    unlike a derivative also works on the faces of the chamber.
    """
    steps = covariance_root(covariance)
    coordinates = weyl_coordinates(unitary)
    moved = weyl_coordinates(unitary @ evolution(np.concatenate([steps, -steps])))
    # c3 changes sign across the face c1 = pi/2, while the gate hardly changes.
    return coordinates, np.sqrt(((np.abs(moved) - np.abs(coordinates)) ** 2).sum(axis=0) / 2)
