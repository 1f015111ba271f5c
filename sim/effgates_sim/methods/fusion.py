"""Multiplying events together into few two-qubit maps, real in the Pauli basis.

A state is the tensor of the expectation values of I, X, Y and Z on each qubit. After its last map
a qubit keeps only two of the four: 1 and the mean of (-1)^bit, or only the first if it is not read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effgates_sim.events import Event
from effgates_sim.methods.maps import PauliMaps, transfer_matrices
from effgates_sim.model import Array

TO_BITS = np.array([[0.5, 0.5], [0.5, -0.5]])
"""From 1 and the mean of (-1)^bit to the probabilities of 0 and 1."""

_GROUND = np.array([1.0, 0, 0, 1])
_IDENTITY = np.eye(4)


class Block(NamedTuple):
    """A map (out, out, 4, 4) on the sites ``low < high``."""

    low: int
    high: int
    tensor: Array


@dataclass(frozen=True)
class Network:
    """A product state, the blocks that act on it in order, and each site's clbit if it has one."""

    start: list[Array]
    blocks: list[Block]
    clbits: list[int | None]


class Fuser:
    """Maps on ``qubits``. Each joins the last one on the same two, unless another is between."""

    def __init__(self, qubits: Sequence[int]) -> None:
        self.qubits = qubits
        self._site = {qubit: site for site, qubit in enumerate(qubits)}
        self._pairs: list[tuple[int, int]] = []
        self._matrices: list[Array] = []
        self._on: dict[int, list[int]] = {qubit: [] for qubit in qubits}
        self._pending = dict.fromkeys(qubits, _IDENTITY)

    @classmethod
    def of(cls, events: Sequence[Event], qubits: Sequence[int], maps: PauliMaps) -> "Fuser":
        """The maps of a part's events."""
        fuser = cls(qubits)
        couplings = transfer_matrices([e.value for e in events if e.kind == "coupling"])
        for event in events:
            kind, on, _ = event
            if kind == "coupling":
                fuser._double(on[0], on[1], next(couplings))
            elif kind == "pulse":
                fuser._double(on[0], on[1], maps.pulse(event))
            elif kind != "measure":
                fuser._pending[on[0]] = maps.single(event) @ fuser._pending[on[0]]
        return fuser

    def among(self, qubits: Sequence[int]) -> "Fuser":
        """The maps on some of the qubits, to which all others are maximally mixed at all times."""
        part = Fuser(qubits)
        for index in sorted({index for qubit in qubits for index in self._on[qubit]}):
            (a, b), matrix = self._pairs[index], self._matrices[index]
            if b not in part._site:
                part._pending[a] = matrix[::4, ::4] @ part._pending[a]
            elif a not in part._site:
                part._pending[b] = matrix[:4, :4] @ part._pending[b]
            else:
                part._double(a, b, matrix)
        for qubit in qubits:
            part._pending[qubit] = self._pending[qubit] @ part._pending[qubit]
        return part

    def network(self, clbits: Mapping[int, int], maps: PauliMaps) -> Network:
        """The network that reads each qubit in ``clbits``, with ``qubits[i]`` on site ``i``."""
        start = [_GROUND] * len(self.qubits)
        tensors = [matrix.reshape(4, 4, 4, 4) for matrix in self._matrices]
        for site, qubit in enumerate(self.qubits):
            end = (maps.readout(qubit) if qubit in clbits else _IDENTITY[:1]) @ self._pending[qubit]
            if not self._on[qubit]:
                start[site] = end @ _GROUND
                continue
            last = self._on[qubit][-1]
            rows = len(tensors[last])
            if self._pairs[last][0] == qubit:
                tensors[last] = (end @ tensors[last].reshape(4, -1)).reshape(len(end), -1, 4, 4)
            else:
                tensors[last] = (end @ tensors[last].reshape(rows, 4, 16)).reshape(rows, -1, 4, 4)
        blocks = [
            Block(self._site[a], self._site[b], tensor)
            for (a, b), tensor in zip(self._pairs, tensors, strict=True)
        ]
        return Network(start, blocks, [clbits.get(qubit) for qubit in self.qubits])

    def _double(self, a: int, b: int, matrix: Array) -> None:
        if self._site[a] > self._site[b]:
            a, b, matrix = b, a, matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
        left, right = self._pending[a], self._pending[b]
        if left is not _IDENTITY or right is not _IDENTITY:
            matrix = matrix @ (left[:, None, :, None] * right[:, None]).reshape(16, 16)
            self._pending[a] = self._pending[b] = _IDENTITY
        ours, theirs = self._on[a], self._on[b]
        if ours and theirs and ours[-1] == theirs[-1]:
            self._matrices[ours[-1]] = matrix @ self._matrices[ours[-1]]
        else:
            ours.append(len(self._pairs))
            theirs.append(len(self._pairs))
            self._pairs.append((a, b))
            self._matrices.append(matrix)
