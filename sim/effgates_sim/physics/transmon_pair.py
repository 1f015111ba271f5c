"""The Hamiltonian of two coupled transmons, and its dressed basis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment


def computational_indices(levels: int = 3) -> list[int]:
    """Where the four qubit states lie, in Qiskit's order, among a pair's ``levels**2`` states.

    Args:
        levels: Of each transmon.

    Returns:
        The indices of 00, 01, 10 and 11.
    """
    return [0, 1, levels, levels + 1]


@dataclass(frozen=True)
class TransmonPair:
    """H/h = sum_q (f_q n_q + alpha_q n_q (n_q - 1)/2) + J (a_0^+ a_1 + a_0 a_1^+).

    All values are in hertz, and tuples are (control, target). A state's index is
    ``n_control + levels * n_target``.
    """

    frequencies: tuple[float, float]
    anharmonicities: tuple[float, float]
    drive_strengths: tuple[float, float]
    """Rabi frequencies at amplitude one."""
    coupling: float
    crosstalk: complex = 0j
    """The share of either qubit's drive that reaches the other."""
    extra_zz: float = 0.0
    """Added to the energy of the dressed state 11, for what exchange coupling does not explain."""
    levels: int = 3

    @cached_property
    def occupations(self) -> NDArray[np.int64]:
        """The level of each transmon in each state, with shape (2, states)."""
        target, control = np.divmod(np.arange(self.levels**2), self.levels)
        return np.array([control, target])

    @property
    def energies(self) -> NDArray[np.float64]:
        """The energy of each dressed state."""
        return self._dressed[0]

    @cached_property
    def drives(self) -> NDArray[np.complex128]:
        """R_q in the dressed basis, where an envelope s on drive q adds (s R_q + h.c.)/2 to H/h."""
        basis = self._dressed[1]
        raising = basis.T @ self._raising @ basis
        return np.reshape(self.drive_strengths, (2, 1, 1)) * (
            raising + complex(self.crosstalk) * raising[::-1]
        )

    @property
    def dressed_frequencies(self) -> tuple[float, float]:
        """Each qubit's frequency with the other in 0, which is what a Ramsey experiment finds."""
        ground, control, target, _ = self.energies[computational_indices(self.levels)]
        return control - ground, target - ground

    @property
    def static_zz(self) -> float:
        """E_11 - E_10 - E_01 + E_00."""
        return float(self.energies[computational_indices(self.levels)] @ [1, -1, -1, 1])

    @cached_property
    def _raising(self) -> NDArray[np.float64]:
        ladder, identity = np.diag(np.sqrt(np.arange(1, self.levels)), -1), np.eye(self.levels)
        return np.array([np.kron(identity, ladder), np.kron(ladder, identity)])

    @cached_property
    def _dressed(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Energies and eigenvectors, each in the place of the bare state that it resembles."""
        n = self.occupations
        bare = self.frequencies @ n + self.anharmonicities @ (n * (n - 1)) / 2
        exchange = self.coupling * self._raising[0] @ self._raising[1].T
        energies, vectors = np.linalg.eigh(np.diag(bare) + exchange + exchange.T)
        _, order = linear_sum_assignment(vectors**2, maximize=True)
        energies, vectors = energies[order], vectors[:, order]
        energies[self.levels + 1] += self.extra_zz
        return energies, vectors * np.copysign(1.0, vectors.diagonal())
