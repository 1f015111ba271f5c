"""Block collection: a circuit as single-qubit gates, maximal two-qubit blocks, and the rest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates._utils.expressions import Angle
from effgates.device import Pair
from effgates.progress import tracked
from effgates.synthesis.single_qubit import MERGE
from effgates.synthesis.single_qubit.runs import DIAGONAL, FRAME, OPAQUE

Matrix = NDArray[np.complex128]
Placed = tuple[DAGOpNode, Sequence[int]]
"""An operation with the indices of its qubits."""

BLOCK = -2
"""In place of a frame: the entry is a block."""

OPAQUE_FRAME, DIAGONAL_FRAME = range(2)
"""For an operation that nothing commutes with, and for one that rz commutes with."""

_FRAMES = np.array([((1, 0), (1, 0), OPAQUE), ((1, 0), (1, 0), DIAGONAL)], FRAME)
_IDENTITY = 0
_ON_FIRST, _ON_SECOND, _FORWARD, _BACKWARD = range(4)
"""How a factor of a block acts: on one of its qubits, or on both in either order."""
_SWAPPED = [0, 2, 1, 3]


class Timeline(NamedTuple):
    """The entries of a ``BlockCircuit`` in time order, as (N,) arrays."""

    qubits: NDArray[np.int64]
    indices: NDArray[np.int64]
    """Into ``pairs`` for a block, and otherwise into ``singles``."""
    frames: NDArray[np.int64]
    """``BLOCK``; ``MERGE`` for a single-qubit gate; or the frame of a kept operation, which has an
    entry on each of its qubits."""


class BlockCircuit:
    """Collects operations in time order, and joins neighbouring gates on a pair into a block.

    A block holds only what lies between its two-qubit gates, so that it repeats when they do.

    Attributes:
        singles: The matrices of single-qubit gates. The first is the identity.
        pairs: The qubits of each block.
        kept: The operations that are copied to the output, by the position of their last entry.
        frames: Arrays of ``FRAME`` which, joined, hold the frames that entries name.
        phases: Terms of the global phase.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.singles: list[Matrix] = [np.eye(2, dtype=complex)]
        self.pairs: list[Pair] = []
        self.kept: dict[int, Placed] = {}
        self.frames = [_FRAMES]
        self.phases: list[Angle] = []
        # Flat lists of triples: (qubit, index, frame), and (block, how it acts, index).
        self._entries: list[int] = []
        self._factors: list[int] = []
        self._doubles: list[Matrix] = []
        self._frame_count = len(_FRAMES)
        # For each qubit: its last block, unless an operation closed it, and the gates since then.
        self._open = [-1] * num_qubits
        self._waiting: list[list[int]] = [[] for _ in range(num_qubits)]

    def collect(
        self, operations: Iterable[Placed], other: Callable[[DAGOpNode, Sequence[int]], None]
    ) -> None:
        """Add the gates that have a matrix on one or two qubits, and pass the rest to ``other``."""
        for node, qubits in operations:
            matrix = node.matrix if 0 < len(qubits) < 3 else None
            if matrix is None:
                other(node, qubits)
            elif len(qubits) == 2:
                self.add_two_qubit(qubits[0], qubits[1], matrix)
            else:
                self.add_one_qubit(qubits[0], matrix)

    def add_one_qubit(self, qubit: int, matrix: Matrix) -> None:
        """Add a 2x2 unitary."""
        self._waiting[qubit].append(len(self.singles))
        self.singles.append(matrix)

    def add_two_qubit(self, first: int, second: int, matrix: Matrix) -> None:
        """Add a 4x4 unitary, to the open block of its qubits if they have one."""
        block = self._open[first]
        if block >= 0 and block == self._open[second]:
            for side, qubit in enumerate(self.pairs[block]):
                for index in self._waiting[qubit]:
                    self._factors += block, side, index
                self._waiting[qubit].clear()
            acts = _FORWARD if first == self.pairs[block][0] else _BACKWARD
        else:
            self._flush(first)
            self._flush(second)
            block = self._open[first] = self._open[second] = len(self.pairs)
            self.pairs.append((first, second))
            self._entries += first, block, BLOCK
            acts = _FORWARD
        self._factors += block, acts, len(self._doubles)
        self._doubles.append(matrix)

    def keep(self, node: DAGOpNode, qubits: Sequence[int], frames: Sequence[int] = ()) -> None:
        """Add an operation that no block crosses. Without ``frames``, nothing commutes with it."""
        for qubit in qubits:
            self._flush(qubit)
            self._open[qubit] = -1
        for qubit, frame in zip(qubits, frames or [OPAQUE_FRAME] * len(qubits), strict=True):
            self._entries += qubit, _IDENTITY, frame
        if not qubits:
            self._entries += 0, _IDENTITY, MERGE
        self.kept[len(self._entries) // 3 - 1] = node, qubits

    def add_frames(self, frames: np.ndarray) -> range:
        """Register frames, and return their indices."""
        self.frames.append(frames)
        self._frame_count += len(frames)
        return range(self._frame_count - len(frames), self._frame_count)

    def timeline(self) -> Timeline:
        """The entries, with an opaque one at the end of every qubit that was used."""
        for qubit, waiting in enumerate(self._waiting):
            if waiting:
                self._flush(qubit)
        entries = np.array(self._entries, np.int64).reshape(-1, 3)
        in_use = np.array([*self._open, -1]) >= 0
        in_use[entries[:, 0]] = True
        used = np.flatnonzero(in_use)
        ends = np.zeros((len(used), 3), np.int64)
        ends[:] = 0, _IDENTITY, OPAQUE_FRAME
        ends[:, 0] = used
        return Timeline(*np.concatenate([entries, ends]).T)

    def unitaries(self) -> Matrix:
        """The (N, 4, 4) matrices of the blocks."""
        doubles = np.array(self._doubles, complex).reshape(-1, 4, 4)
        if len(doubles) == len(self.pairs):
            return doubles
        factors = np.array(self._factors).reshape(-1, 3)
        blocks, acts, indices = factors[np.argsort(factors[:, 0], kind="stable")].T
        singles = np.array(self.singles, complex)
        matrices = np.zeros((len(blocks), 4, 4), complex)
        # A Kronecker product with the identity holds the 2x2 matrix twice.
        for side, copies in ((_ON_FIRST, np.s_[:2, 2:]), (_ON_SECOND, np.s_[::2, 1::2])):
            for copy in copies:
                matrices[acts == side, copy, copy] = singles[indices[acts == side]]
        matrices[acts == _FORWARD] = doubles[indices[acts == _FORWARD]]
        matrices[acts == _BACKWARD] = swap_qubits(doubles[indices[acts == _BACKWARD]])
        # Multiply neighbours until each block has one factor left.
        while len(blocks) > len(self.pairs):
            odd = (np.arange(len(blocks)) - np.searchsorted(blocks, blocks)) % 2 == 1
            later = np.flatnonzero(odd)
            matrices[later - 1] = matrices[later] @ matrices[later - 1]
            matrices, blocks = matrices[~odd], blocks[~odd]
        return matrices

    def without_blocks(self, unitaries: Matrix, layers: dict[int, Matrix]) -> "BlockCircuit":
        """A copy with some blocks replaced by single-qubit layers, so their neighbours can join."""
        other = BlockCircuit(self.num_qubits)
        other.frames, other._frame_count = self.frames.copy(), self._frame_count
        other.phases = self.phases.copy()
        frames: list[int] = []
        for position, (qubit, index, frame) in enumerate(np.transpose(self.timeline()).tolist()):
            if frame == BLOCK and index in layers:
                for side, matrix in zip(self.pairs[index], layers[index], strict=True):
                    other.add_one_qubit(side, matrix)
            elif frame == BLOCK:
                first, second = self.pairs[index]
                other.add_two_qubit(first, second, unitaries[index])
            elif frame == MERGE:
                other.add_one_qubit(qubit, self.singles[index])
            else:
                frames.append(frame)
            if position in self.kept:
                other.keep(*self.kept[position], frames)
                frames = []
        return other

    def _flush(self, qubit: int) -> None:
        """Leave a qubit's waiting gates outside any block."""
        if waiting := self._waiting[qubit]:
            for index in waiting:
                self._entries += qubit, index, MERGE
            waiting.clear()


def placed(dag: DAGCircuit, nodes: Iterable[DAGOpNode]) -> Iterator[Placed]:
    """Each of a circuit's nodes with the indices of its qubits."""
    index = {bit: place for place, bit in enumerate(dag.qubits)}
    for node in tracked(list(nodes), "Collecting blocks"):
        if len(bits := node.qargs) == 2:
            yield node, (index[bits[0]], index[bits[1]])
        elif len(bits) == 1:
            yield node, (index[bits[0]],)
        else:
            yield node, [index[bit] for bit in bits]


def swap_qubits(unitaries: Matrix) -> Matrix:
    """The same (N, 4, 4) gates with their two qubits named the other way round."""
    return unitaries[:, _SWAPPED][:, :, _SWAPPED]
