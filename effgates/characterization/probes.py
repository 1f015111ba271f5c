"""Probes: the circuits of one pair, as arrays.

A probe is a layer of single-qubit gates, n pulses with one layer between each two, a last layer
and a measurement. On each qubit a layer is rz(a0), sx, rz(a1), sx, rz(a2) in time order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from effgates.characterization.paulis import SINGLE, Floats, Matrices, random_unitaries

_ROUNDING = 2.0**-30
"""Entries and angles below this are taken for rounding errors."""

IDENTITY = SINGLE["I"]
_HADAMARD = (SINGLE["X"] + SINGLE["Z"]) / np.sqrt(2)

EIGENSTATE = {"X": _HADAMARD, "Y": np.diag([1, 1j]) @ _HADAMARD, "Z": IDENTITY}
"""The gate that takes 0 to the +1 eigenstate of a Pauli operator."""

MEASURE = {axis: gate.conj().T for axis, gate in EIGENSTATE.items()}
"""The gate after which a measurement reads that Pauli operator."""


@dataclass(frozen=True, eq=False)
class Probes:
    """C circuits on one pair."""

    angles: Floats
    """(C, 3, 2, 3): the first, repeated and last layer; control and target; a0, a1 and a2."""
    repetitions: NDArray[np.int64]
    interleaved: NDArray[np.bool_]
    """Where false, the pulses follow each other with nothing between them."""

    @classmethod
    def from_gates(
        cls, gates: ArrayLike, repetitions: ArrayLike, interleaved: ArrayLike = True
    ) -> "Probes":
        """Build probes from their single-qubit matrices, of shape (C, 3, 2, 2, 2)."""
        angles = _layer_angles(np.asarray(gates, dtype=complex))
        count = len(angles)
        return cls(
            angles, np.full(count, repetitions, dtype=np.int64), np.full(count, interleaved, bool)
        )

    @classmethod
    def random(cls, rng: np.random.Generator, repetitions: ArrayLike) -> "Probes":
        """One probe with Haar-random layers for each number of repetitions."""
        return cls.from_gates(random_unitaries(rng, (np.size(repetitions), 3, 2), 2), repetitions)

    @property
    def possible(self) -> NDArray[np.bool_]:
        """(C, 4): the outcomes that a circuit can give, which are all."""
        return np.ones((len(self), 4), dtype=bool)

    def __len__(self) -> int:
        return len(self.angles)

    def __getitem__(self, index: Any) -> "Probes":
        return Probes(self.angles[index], self.repetitions[index], self.interleaved[index])

    def __add__(self, other: "Probes") -> "Probes":
        return Probes(
            np.concatenate([self.angles, other.angles]),
            np.concatenate([self.repetitions, other.repetitions]),
            np.concatenate([self.interleaved, other.interleaved]),
        )


def _layer_angles(gates: Matrices) -> Floats:
    """The angles with gate = rz(a2) sx rz(a1) sx rz(a0), whatever the gate's phase.

    A diagonal or antidiagonal gate fixes only the sum or the difference of a0 and a2. Errors of
    ``sx`` tell the choices apart, so a0 is then 0 and not what rounding makes it.
    """
    determinant = gates[..., 0, 0] * gates[..., 1, 1] - gates[..., 0, 1] * gates[..., 1, 0]
    left, right = gates[..., 1, 0], gates[..., 1, 1]
    tilt = 2 * np.arctan2(np.abs(left), np.abs(right))
    left = np.where(np.abs(left) < _ROUNDING, right, left)
    right = np.where(np.abs(right) < _ROUNDING, left, right)
    # Turning by a hair keeps a half turn at +pi, on whichever side of it rounding falls.
    first, last = (
        np.angle(phase * np.exp(-1j * _ROUNDING)) + _ROUNDING
        for phase in (right / left, -right * left / determinant)
    )
    return np.stack([first, tilt + np.pi, last], axis=-1)
