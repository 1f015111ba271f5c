"""Turning users' input into exactly unitary 4x4 matrices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from effgates._utils.checks import number
from effgates.errors import InputError, NotUnitaryError

UNITARY_TOLERANCE = 1e-6
"""Matrices typed to seven or eight digits pass; a wrong entry does not."""

# A matrix whose |U†U - I| is below this is kept bit for bit, so projecting twice changes nothing.
_ROUNDING = 2e-14
# Rounding to two digits explains at most this distance.
_TYPED = 0.03
_IDENTITY = np.eye(4)


def nearest_unitary(
    matrix: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE, name: str = "unitary"
) -> NDArray[np.complex128]:
    """The nearest unitary to a matrix, or to each in a batch.

    Args:
        matrix: A (4, 4) matrix or an (N, 4, 4) batch, in Qiskit's qubit order. Qiskit's gates,
            circuits and operators will do.
        tolerance: How far from unitary the input may be, in spectral norm.
        name: What error messages call the input.

    Returns:
        A new array of the same shape.

    Raises:
        InputError: If the input has another shape, or is further from unitary than ``tolerance``.
    """
    tolerance = number("tolerance", tolerance)
    array = _as_array(matrix, name)
    batch = array.reshape(-1, 4, 4)
    with np.errstate(all="ignore"):
        defect = (batch.conj().transpose(0, 2, 1) @ batch - _IDENTITY).reshape(-1, 16).view(float)
        rough = np.nonzero(~(np.einsum("ij,ij->i", defect, defect) < _ROUNDING**2))[0]
    if not len(rough):
        return array

    def label(position: np.intp) -> str:
        return name if array.ndim == 2 else f"{name}[{rough[position]}]"

    finite = np.isfinite(batch[rough]).all(axis=(1, 2))
    if not finite.all():
        raise NotUnitaryError(f"{label(finite.argmin())} has an entry that is NaN or infinite")
    left, values, right = np.linalg.svd(batch[rough])
    distances = np.abs(values - 1).max(axis=1)
    if not distances.max() <= tolerance:
        raise _too_far(label(distances.argmax()), float(distances.max()), tolerance)
    batch[rough] = left @ right
    return array


def one_unitary(
    matrix: ArrayLike, *, tolerance: float = UNITARY_TOLERANCE, name: str = "unitary"
) -> NDArray[np.complex128]:
    """Like :func:`nearest_unitary`, where a batch would be a mistake."""
    unitary = nearest_unitary(matrix, tolerance=tolerance, name=name)
    if unitary.ndim != 2:
        raise InputError(f"{name} must be one matrix of shape (4, 4), got shape {unitary.shape}")
    return unitary


def _too_far(name: str, distance: float, tolerance: float) -> NotUnitaryError:
    fact = f"{name} is at distance {distance:.2e} from the nearest unitary"
    error = NotUnitaryError(
        f"{fact}, beyond tolerance={tolerance:g}; pass a larger tolerance to project it anyway"
    )
    error.in_a_file = f"{fact}; check its entries"
    if distance < _TYPED:
        enough = 10.0 ** np.ceil(np.log10(2 * distance))
        error.in_a_file = (
            f'{fact}; give its entries to eight digits, or add "tolerance": {enough:g} beside '
            '"unitary" to use that nearest one'
        )
    return error


def _as_array(matrix: ArrayLike, name: str) -> NDArray[np.complex128]:
    try:
        listed = isinstance(matrix, list | tuple)
        data = [_entries(item) for item in matrix] if listed else _entries(matrix)  # type: ignore[union-attr]
        array = np.array(data, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError, QiskitError) as error:
        raise InputError(f"{name} must be a 4x4 matrix of numbers: {error}") from error
    if array.shape == (0,):
        return array.reshape(0, 4, 4)
    if array.ndim not in (2, 3) or array.shape[-2:] != (4, 4):
        raise InputError(f"{name} must have shape (4, 4) or (N, 4, 4), got shape {array.shape}")
    return array


def _entries(item: object) -> object:
    if isinstance(item, QuantumCircuit | Instruction):
        if item.num_qubits != 2:
            raise ValueError(f"{item.name} acts on {item.num_qubits} qubits")
        return Operator(item).data
    return item
