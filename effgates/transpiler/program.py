"""A circuit as single-qubit matrices, maximal two-qubit blocks, and operations that stay."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.dagcircuit import DAGOpNode

from effgates._utils.expressions import Angle
from effgates.device import Pair
from effgates.synthesis.single_qubit.layers import MERGE
from effgates.synthesis.single_qubit.legs import DIAGONAL, FRAME, OPAQUE

Matrix = NDArray[np.complex128]

BLOCK = -2
"""In place of a frame: the step is a block."""

OPAQUE_FRAME, DIAGONAL_FRAME = range(2)
_FRAMES = np.array([((1, 0), (1, 0), OPAQUE), ((1, 0), (1, 0), DIAGONAL)], FRAME)

_ON_FIRST, _ON_SECOND, _ALONG, _AGAINST = range(4)
_SWAPPED = [0, 2, 1, 3]


class Program:
    """Collects operations in time order.

    Each step is ``(qubit, index, frame)``. Its index names a block if its frame is ``BLOCK``, and
    otherwise one of ``singles``, which a leg with that frame follows. A block holds only what lies
    between its two-qubit gates, so that it repeats when they do.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.steps: list[tuple[int, int, int]] = []
        self.singles: list[Matrix] = [np.eye(2, dtype=complex)]
        self.frames = [_FRAMES]
        self.pairs: list[Pair] = []
        """The qubits of each block."""
        self.kept: dict[int, DAGOpNode] = {}
        """The operations that stay, by the step of their last leg."""
        self.phases: list[Angle] = []
        self._doubles: list[Matrix] = []
        self._factors: list[tuple[int, int, int]] = []
        self._frame_count = len(_FRAMES)
        self._open = [-1] * num_qubits
        self._waiting: list[list[int]] = [[] for _ in range(num_qubits)]

    def single(self, qubit: int, matrix: Matrix) -> None:
        self._waiting[qubit].append(len(self.singles))
        self.singles.append(matrix)

    def double(self, first: int, second: int, matrix: Matrix) -> None:
        block = self._open[first]
        if block >= 0 and block == self._open[second]:
            for side, qubit in enumerate(self.pairs[block]):
                self._factors += [(block, side, index) for index in self._waiting[qubit]]
                self._waiting[qubit].clear()
            kind = _ALONG if first == self.pairs[block][0] else _AGAINST
        else:
            self._flush(first)
            self._flush(second)
            block = self._open[first] = self._open[second] = len(self.pairs)
            self.pairs.append((first, second))
            self.steps.append((first, block, BLOCK))
            kind = _ALONG
        self._factors.append((block, kind, len(self._doubles)))
        self._doubles.append(matrix)

    def keep(self, node: DAGOpNode, qubits: Sequence[int], frames: Sequence[int] = ()) -> None:
        """Add an operation that is copied to the output. No block crosses it."""
        for qubit in qubits:
            self._flush(qubit)
            self._open[qubit] = -1
        frames = frames or [OPAQUE_FRAME] * len(qubits)
        legs = [(qubit, 0, frame) for qubit, frame in zip(qubits, frames, strict=True)]
        self.steps += legs or [(0, 0, MERGE)]
        self.kept[len(self.steps) - 1] = node

    def add_frames(self, frames: np.ndarray) -> range:
        """Register frames, and return their indices."""
        self.frames.append(frames)
        self._frame_count += len(frames)
        return range(self._frame_count - len(frames), self._frame_count)

    def finish(self) -> "Program":
        """End every qubit with an opaque leg."""
        for qubit in range(self.num_qubits):
            self._flush(qubit)
        self.steps += [(qubit, 0, OPAQUE_FRAME) for qubit in range(self.num_qubits)]
        return self

    def unitaries(self) -> Matrix:
        """The (N, 4, 4) matrices of the blocks."""
        doubles = np.array(self._doubles, complex).reshape(-1, 4, 4)
        if len(doubles) == len(self.pairs):
            return doubles
        factors = np.array(self._factors)
        blocks, kinds, indices = factors[np.argsort(factors[:, 0], kind="stable")].T
        singles = np.array(self.singles, complex)
        matrices = np.zeros((len(blocks), 4, 4), complex)
        for kind, parts in ((_ON_FIRST, np.s_[:2, 2:]), (_ON_SECOND, np.s_[::2, 1::2])):
            for part in parts:
                matrices[kinds == kind, part, part] = singles[indices[kinds == kind]]
        matrices[kinds == _ALONG] = doubles[indices[kinds == _ALONG]]
        matrices[kinds == _AGAINST] = swap_qubits(doubles[indices[kinds == _AGAINST]])
        # Multiply neighbours until each block has one factor left.
        while len(blocks) > len(self.pairs):
            odd = (np.arange(len(blocks)) - np.searchsorted(blocks, blocks)) % 2 == 1
            later = np.flatnonzero(odd)
            matrices[later - 1] = matrices[later] @ matrices[later - 1]
            matrices, blocks = matrices[~odd], blocks[~odd]
        return matrices

    def without_blocks(self, unitaries: Matrix, layers: dict[int, Matrix]) -> "Program":
        """A copy with some blocks replaced by single-qubit layers, so their neighbours can join."""
        other = Program(self.num_qubits)
        other.frames, other._frame_count = self.frames.copy(), self._frame_count
        other.phases = self.phases.copy()
        legs: list[tuple[int, int]] = []
        for position, (qubit, index, frame) in enumerate(self.steps[: -self.num_qubits]):
            if frame == BLOCK and index in layers:
                for side, matrix in zip(self.pairs[index], layers[index], strict=True):
                    other.single(side, matrix)
            elif frame == BLOCK:
                other.double(*self.pairs[index], unitaries[index])
            elif frame == MERGE:
                other.single(qubit, self.singles[index])
            else:
                legs.append((qubit, frame))
            if position in self.kept:
                other.keep(self.kept[position], [leg[0] for leg in legs], [leg[1] for leg in legs])
                legs = []
        return other.finish()

    def _flush(self, qubit: int) -> None:
        if waiting := self._waiting[qubit]:
            self.steps += [(qubit, index, MERGE) for index in waiting]
            waiting.clear()


def swap_qubits(unitaries: Matrix) -> Matrix:
    """The same (N, 4, 4) gates with their two qubits named the other way round."""
    return unitaries[:, _SWAPPED][:, :, _SWAPPED]
