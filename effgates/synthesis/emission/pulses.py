"""A family's rotation, exchanged for the pulse that plays it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

from effgates.gates import GateFamily, NativeGate
from effgates.synthesis.single_qubit.runs import FRAME


class Played(NamedTuple):
    """rotation = closing · instruction · opening, where those two are layers of shape (2, 2, 2)."""

    instruction: Gate
    opening: NDArray[np.complex128]
    closing: NDArray[np.complex128]

    def frames(self, of_rotation: np.ndarray) -> np.ndarray:
        """The pulse's frames on its two qubits, from those of the rotation."""
        frames = np.array(of_rotation, FRAME)
        before = _matrices(frames["before"]) @ _adjoint(self.opening)
        after = _adjoint(self.closing) @ _matrices(frames["after"])
        for name, matrices in (("before", before), ("after", after)):
            frames[name] = matrices[:, :, 0] / np.sqrt(np.linalg.det(matrices))[:, None]
        return frames


def plays_pulses(gate: NativeGate | GateFamily) -> bool:
    return isinstance(gate, GateFamily) and gate.pulses is not None


@lru_cache(maxsize=1024)
def play(family: GateFamily, angle: float) -> Played:
    """What stands for the family's rotation by ``angle`` in a circuit."""
    native, realization = family.realize(angle)
    return Played(native.instruction, _adjoint(realization.before), _adjoint(realization.after))


def _adjoint(layer: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return layer.conj().swapaxes(1, 2)


def _matrices(columns: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.array([[[a, -b.conjugate()], [b, a.conjugate()]] for a, b in columns])
