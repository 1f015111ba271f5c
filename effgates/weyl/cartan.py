"""The Cartan decomposition U = e^{i phase} (a1 ⊗ a0) Can(c) (b1 ⊗ b0)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from effgates._utils.jit import in_threads
from effgates.errors import InputError
from effgates.weyl._magic import MAGIC, SPECTRUM, decompose
from effgates.weyl.unitary import UNITARY_TOLERANCE, nearest_unitary

_BASIS_CHANGE = np.array([MAGIC, MAGIC.conj().T])
_UNITS = np.array([[[1, 0], [0, 1]], [[0, -1j], [-1j, 0]], [[0, -1], [1, 0]], [[-1j, 0], [0, 1j]]])


@dataclass(frozen=True, eq=False)
class CartanDecomposition:
    """The factors of one unitary, or of a batch with a leading axis on each field.

    Attributes:
        coordinates: (3,): the Weyl coordinates.
        before: (2, 2, 2): the SU(2) matrices that act first, on qubits 0 and 1.
        after: (2, 2, 2): the SU(2) matrices that act last, on qubits 0 and 1.
        phase: The global phase, in radians.
    """

    coordinates: NDArray[np.float64]
    before: NDArray[np.complex128]
    after: NDArray[np.complex128]
    phase: NDArray[np.float64]

    def unitary(self) -> NDArray[np.complex128]:
        """Multiply the factors together again."""
        matrix = local_gate(self.after) @ canonical_gate(self.coordinates) @ local_gate(self.before)
        return np.exp(1j * self.phase)[..., None, None] * matrix


def canonical_gate(coordinates: ArrayLike) -> NDArray[np.complex128]:
    """Can(c) = exp(-i/2 (c1 XX + c2 YY + c3 ZZ)).

    Args:
        coordinates: (3,) or (N, 3), in radians.

    Returns:
        A (4, 4) matrix, or (N, 4, 4).

    Raises:
        InputError: If the coordinates have another shape, or are not finite.
    """
    try:
        points = np.asarray(coordinates, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"coordinates must be real numbers: {error}") from error
    if points.shape[-1:] != (3,) or not np.isfinite(points).all():
        raise InputError(f"coordinates must be finite, of shape (3,) or (N, 3), got {points!r}")
    return (MAGIC * np.exp(0.5j * points @ SPECTRUM.T)[..., None, :]) @ MAGIC.conj().T


def local_gate(pair: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The (..., 4, 4) matrix of (..., 2, 2, 2) single-qubit matrices on qubits 0 and 1."""
    outer = pair[..., 1, :, None, :, None] * pair[..., 0, None, :, None, :]
    return outer.reshape(*pair.shape[:-3], 4, 4)


def weyl_coordinates(
    unitary: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE
) -> NDArray[np.float64]:
    """The c with ``pi/2 >= c1 >= c2 >= |c3|`` whose Can(c) is locally equivalent to ``unitary``.

    On the face c1 = pi/2, where both signs describe one class, c3 >= 0. CX is (pi/2, 0, 0).

    Args:
        unitary: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        tolerance: How far from unitary the input may be, in spectral norm.

    Returns:
        Radians, of shape (3,) or (N, 3).

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    matrix = nearest_unitary(unitary, tolerance=tolerance)
    return quaternion_factors(matrix.reshape(-1, 4, 4))[1].reshape(*matrix.shape[:-2], 3)


def cartan_decomposition(
    unitary: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE
) -> CartanDecomposition:
    """Factor a (4, 4) matrix, or each of an (N, 4, 4) batch, around its Weyl coordinates.

    Args:
        unitary: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        tolerance: How far from unitary the input may be, in spectral norm.

    Returns:
        The coordinates, the single-qubit gates before and after, and the global phase.

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    matrix = nearest_unitary(unitary, tolerance=tolerance)
    after, points, before = (
        array.reshape(matrix.shape[:-2] + array.shape[1:])
        for array in quaternion_factors(matrix.reshape(-1, 4, 4))
    )
    factors = points, np.tensordot(before, _UNITS, 1), np.tensordot(after, _UNITS, 1)
    product = CartanDecomposition(*factors, np.zeros(())).unitary()
    return CartanDecomposition(*factors, np.angle(np.sum(product.conj() * matrix, axis=(-2, -1))))


def quaternion_factors(unitaries: NDArray[np.complex128]) -> tuple[NDArray, NDArray, NDArray]:
    """(after, coordinates, before) of checked (N, 4, 4) unitaries, with (N, 2, 4) quaternions."""
    count = len(unitaries)
    after, points, before = np.empty((count, 2, 4)), np.empty((count, 3)), np.empty((count, 2, 4))

    def work(start: int, stop: int) -> None:
        part = slice(start, stop)
        decompose(unitaries[part], _BASIS_CHANGE, after[part], points[part], before[part])

    in_threads(work, count, least=400)
    return after, points, before
