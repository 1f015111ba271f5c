"""Numbers that describe two-qubit unitaries. Each takes a (4, 4) matrix or an (N, 4, 4) batch."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from effgates.weyl.cartan import weyl_coordinates
from effgates.weyl.unitary import UNITARY_TOLERANCE, nearest_unitary


def makhlin_invariants(
    unitary: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """G1 = (cos c1 cos c2 cos c3 - i sin c1 sin c2 sin c3)^2 and G2 = cos 2c1 + cos 2c2 + cos 2c3.

    These are tr(m)^2 / (16 det U) and (tr(m)^2 - tr(m^2)) / (4 det U), with m = U^T U in the magic
    basis. The square root of G1, which some papers use, is fixed only up to its sign.

    Args:
        unitary: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        tolerance: How far from unitary the input may be, in spectral norm.

    Returns:
        The complex G1 and the real G2, each a number or of shape (N,).

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    c = weyl_coordinates(unitary, tolerance=tolerance)
    return (np.cos(c).prod(axis=-1) - 1j * np.sin(c).prod(axis=-1)) ** 2, np.cos(2 * c).sum(axis=-1)


def entangling_power(
    unitary: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE
) -> NDArray[np.float64]:
    """``2/9 (1 - |G1|)``: the mean linear entropy that the gate gives to a random product state.

    It is 0 for local gates and SWAP, and at most 2/9, as for CX.

    Args:
        unitary: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        tolerance: How far from unitary the input may be, in spectral norm.

    Returns:
        A number, or shape (N,).

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    c = weyl_coordinates(unitary, tolerance=tolerance)
    # The same value as a sum of non-negative terms, which stays accurate for weak gates.
    return 2 / 9 * np.sum(np.sin(c) ** 2 * np.cos(np.roll(c, 1, axis=-1)) ** 2, axis=-1)


def process_infidelity(
    unitary: ArrayLike, other: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE
) -> NDArray[np.float64]:
    """``1 - |tr(U† V)|^2 / 16``, which is 5/4 of the average gate infidelity.

    Args:
        unitary: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        other: V, as one matrix or a batch of the same length.
        tolerance: How far from unitary the input may be, in spectral norm.

    Returns:
        A number from 0 to 1, or shape (N,).

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    u = nearest_unitary(unitary, tolerance=tolerance)
    v = nearest_unitary(other, tolerance=tolerance, name="other")
    overlap = np.sum(u.conj() * v, axis=(-2, -1), keepdims=True) / 4
    # The squared length of the part of V that is orthogonal to U has no cancellation.
    return np.sum(np.abs(v - overlap * u) ** 2, axis=(-2, -1)) / 4
