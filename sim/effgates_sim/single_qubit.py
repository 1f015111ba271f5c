"""A pulse on one transmon: H = d n + alpha n (n - 1)/2 + Omega (s(t) a^+ + h.c.)/2."""

import numpy as np
from scipy.linalg import polar

from effgates.pulses import RxLaw
from effgates_sim.model import Array, QubitModel

Drive = tuple[RxLaw, float]
"""A law, and the angle that is asked of it."""


def drive_propagator(qubit: QubitModel, drive: Drive) -> Array:
    """The pulse as an instant at its own middle, on all of the transmon's levels.

    H is constant over each sample, so the product of exponentials is exact. The free phases of the
    pulse's two halves are taken out, since the timeline applies them.
    """
    law, angle = drive
    n = np.arange(qubit.levels)
    energy = qubit.detuning * n + qubit.anharmonicity * n * (n - 1) / 2
    samples = qubit.rabi_rate * qubit.drive_ratio / 2 * law.envelope(angle).waveform()
    # eigh reads the lower triangle alone.
    values, vectors = np.linalg.eigh(
        np.diag(energy) + samples[:, None, None] * np.diag(np.sqrt(n[1:]), -1)
    )
    steps = vectors * np.exp(-1j * law.dt * values)[:, None] @ vectors.conj().swapaxes(1, 2)
    while len(steps) > 1:
        even = len(steps) // 2 * 2
        steps = np.concatenate([steps[1:even:2] @ steps[:even:2], steps[even:]])
    free = np.exp(0.5j * law.duration * energy)
    propagator = free[:, None] * steps[0] * free
    if qubit.leaks:
        return propagator
    kept = np.eye(qubit.levels, dtype=complex)
    kept[:2, :2] = polar(propagator[:2, :2])[0]
    return kept


def drive_kraus(qubit: QubitModel, levels: int, drive: Drive) -> Array:
    """The pulse's Kraus operators on ``levels`` levels. On two, what leaks ends in |1>."""
    propagator = drive_propagator(qubit, drive)
    if levels == qubit.levels:
        return propagator[None]
    return np.array([propagator[:2, :2], *(np.outer([0, 1], row) for row in propagator[2:, :2])])
