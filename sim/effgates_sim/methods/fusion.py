"""Multiplying events together into few two-qubit maps, real in the Pauli basis.

A state is the tensor of the expectation values of I, X, Y and Z on each qubit. After its last map
a qubit keeps only two of the four: 1 and the mean of (-1)^bit, or only the first if it is not read.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effgates._utils.paulis import PAULIS
from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.methods.maps import Maps
from effgates_sim.model import Array

TO_BITS = np.array([[0.5, 0.5], [0.5, -0.5]])
"""From 1 and the mean of (-1)^bit to the probabilities of 0 and 1."""

_TO_PAULI = PAULIS.conj().reshape(4, 4)
_TO_PAULI_PAIR = np.kron(_TO_PAULI, _TO_PAULI)
_FROM_PAULI_PAIR = _TO_PAULI_PAIR.conj().T / 4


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


def fuse(
    events: Iterable[Event], qubits: Sequence[int], clbits: Mapping[int, int], maps: Maps
) -> Network:
    """The network of a part's events, with ``qubits[i]`` on site ``i``."""
    site = {qubit: index for index, qubit in enumerate(qubits)}
    fuser = _Fuser(len(qubits))
    for event in events:
        sites = [site[qubit] for qubit in event.qubits]
        if event.kind == "zz":
            fuser.zz(min(sites), max(sites), channels.zz_phase(event.value, 2).reshape(16, 1))
        elif event.kind == "pulse":
            matrix = maps.pulse(event)
            if sites[0] > sites[1]:
                matrix = matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
            fuser.pulse(min(sites), max(sites), matrix)
        elif event.kind != "measure":
            fuser.single(sites[0], maps.single(event), diagonal=event.kind == "phase")

    start = [(_TO_PAULI @ state).real for state in fuser.start]
    tensors = [
        (_TO_PAULI_PAIR @ matrix @ _FROM_PAULI_PAIR).real.reshape(4, 4, 4, 4)
        for matrix in fuser.matrices
    ]
    for index, qubit in enumerate(qubits):
        readout = np.eye(2, 4)[: 1 + (qubit in clbits)]
        if qubit in clbits:
            readout[1] = [1, -1] @ maps.confusion(qubit) @ TO_BITS @ np.eye(4)[[0, 3]]
        if (last := fuser.last[index]) < 0:
            start[index] = readout @ start[index]
        else:
            axis = fuser.sites[last].index(index)
            tensors[last] = np.moveaxis(np.tensordot(readout, tensors[last], (1, axis)), 0, axis)
    blocks = [Block(*sites, tensor) for sites, tensor in zip(fuser.sites, tensors, strict=True)]
    return Network(start, blocks, [clbits.get(qubit) for qubit in qubits])


class _Fuser:
    """Each new map joins an earlier one on the same sites if it commutes with those between."""

    def __init__(self, width: int) -> None:
        self.start = [np.eye(4, dtype=complex)[0]] * width
        self.sites: list[tuple[int, int]] = []
        self.matrices: list[Array] = []
        self.last = [-1] * width
        self._last_mixing = [-1] * width
        """For each site, the last matrix that does not commute with its Z."""
        self._last_on: dict[tuple[int, int], int] = {}

    def single(self, site: int, matrix: Array, *, diagonal: bool) -> None:
        index = self.last[site]
        if index < 0:
            self.start[site] = matrix @ self.start[site]
            return
        shape = (4, 64) if self.sites[index][0] == site else (4, 4, 16)
        self.matrices[index] = (matrix @ self.matrices[index].reshape(shape)).reshape(16, 16)
        if not diagonal:
            self._last_mixing[site] = index

    def zz(self, low: int, high: int, phases: Array) -> None:
        index = self._open(low, high, max(self._last_mixing[low], self._last_mixing[high]))
        self.matrices[index] = phases * self.matrices[index]

    def pulse(self, low: int, high: int, matrix: Array) -> None:
        index = self._open(low, high, max(self.last[low], self.last[high]))
        self.matrices[index] = matrix @ self.matrices[index]
        self._last_mixing[low] = self._last_mixing[high] = index

    def _open(self, low: int, high: int, earliest: int) -> int:
        """The index of a matrix on these sites that is not before ``earliest``."""
        index = self._last_on.get((low, high), -1)
        if index < max(earliest, 0):
            index = self._last_on[low, high] = self.last[low] = self.last[high] = len(self.sites)
            self.sites.append((low, high))
            self.matrices.append(np.eye(16, dtype=complex))
        return index
