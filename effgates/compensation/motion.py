"""Where each qubit's Z points while a two-qubit gate plays.

A gate that is diagonal on one qubit, up to an echo, leaves that qubit's Z on its axis. It turns the
other by a rotation that depends on the first one's state s::

    V_s(t) = Rx(tone(t)) exp(drive(t) log[Rx(-tone(T)) U_s])

``tone`` is the angle of the rotary tone so far, ``drive`` the share of the cross-resonance area
so far, and U_s the gate's own block. Nothing is known of any other gate's course, so it is taken
to act at its middle.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from effgates._utils.paulis import PAULI_PAIRS, PAULIS
from effgates.compensation.records import GATE, MOTION, Records
from effgates.courses import ECHO_SLICE, SLICES, Course, Floats

_STILL = 0.98
"""The least overlap of a qubit's Z before and after a gate that is diagonal on it."""
_LOCAL = np.array([[1, 2, 3], [4, 8, 12]])
"""The Paulis on qubit 0 alone and on qubit 1 alone."""


def bloch_rotations(unitaries: NDArray[np.complex128]) -> Floats:
    """The (..., 3, 3) rotations of (..., 2, 2) unitaries."""
    turned = (
        unitaries[..., None, :, :] @ PAULIS[1:] @ unitaries.conj().swapaxes(-1, -2)[..., None, :, :]
    )
    return np.einsum("iab,...jba->...ij", PAULIS[1:], turned).real / 2


def gate_motions(unitaries: NDArray[np.complex128], courses: Sequence[Course]) -> Records:
    """The motions of (N, 4, 4) gates, without their frames."""
    count = len(unitaries)
    motions = np.zeros(count, MOTION)
    turned = unitaries[:, None] @ PAULI_PAIRS @ unitaries.conj().swapaxes(1, 2)[:, None]
    adjoint = (
        PAULI_PAIRS.reshape(16, 16).conj() @ turned.reshape(-1, 16, 16).swapaxes(1, 2)
    ).real / 4
    adjoint[np.abs(adjoint) < 1e-14] = 0.0
    ends, drive, tone, total = (np.array(column) for column in zip(*courses, strict=True))
    motions["kind"], motions["adjoint"], motions["ends"] = GATE, adjoint, ends
    overlap = adjoint[:, _LOCAL[:, 2], _LOCAL[:, 2]]
    diagonal = np.abs(overlap) > _STILL
    late = np.arange(SLICES) > ECHO_SLICE
    for side, local in enumerate(_LOCAL):
        z = np.zeros((count, SLICES, 16))
        z[:, :ECHO_SLICE, local[2]] = 1.0
        z[:, late] = adjoint[:, None, local[2]]
        # The direction of an echo's own arc depends on the Stark phase, which is not known.
        z[overlap[:, side] > _STILL, ECHO_SLICE, local[2]] = 1.0
        turning = diagonal[:, 1 - side] & ~diagonal[:, side]
        if turning.any():
            other = _LOCAL[1 - side, 2]
            # The target's rotations for a control that starts in 0 and in 1.
            common = adjoint[turning][:, local[:, None], local]
            conditional = adjoint[turning][:, local[:, None], local + other]
            blocks = np.stack([common + conditional, common - conditional])
            low, high = _arcs(blocks, drive[turning], tone[turning], total[turning])
            arcs = np.zeros((len(low), SLICES, 16))
            arcs[..., local], arcs[..., local + other] = (low + high) / 2, (low - high) / 2
            z[turning] = arcs
        after = z @ adjoint[:, local].swapaxes(1, 2)
        motions["still"][:, side] = ~turning
        motions["z"][:, side] = z
        motions["local_z"][:, side] = np.where(late[:, None], after, z[..., local])
        motions["transfer"][:, side] = adjoint[:, local[:, None], local]
    return motions


def _arcs(blocks: Floats, drive: Floats, tone: Floats, total: Floats) -> Floats:
    """The mean of V^-1 z in each slice, with shape (2, N, SLICES, 3)."""
    undone = Rotation.from_rotvec(-total[:, None] * [1.0, 0, 0]).as_matrix() @ blocks
    rest = Rotation.from_matrix(undone.reshape(-1, 3, 3)).as_rotvec().reshape(2, -1, 1, 1, 3)
    size = np.linalg.norm(rest, axis=-1, keepdims=True)
    axis, angle = rest / np.maximum(size, 1e-300), -size * drive[..., None]
    z = np.stack([0 * tone, np.sin(tone), np.cos(tone)], axis=-1)
    along = axis * np.sum(axis * z, axis=-1, keepdims=True)
    return (along + np.cos(angle) * (z - along) + np.sin(angle) * np.cross(axis, z)).mean(axis=-2)
