"""Which gate set works on which qubits."""

import numpy as np
from numpy.typing import NDArray

from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.synthesis import GateSet


class Couplings:
    """The working gate sets of a device, numbered, by directed pair."""

    def __init__(self, device: Device) -> None:
        self.device = device
        distinct = {id(gates): gates for gates in device.gate_sets.values()}
        self.gate_sets: list[GateSet] = [gates for gates in distinct.values() if gates.usable]
        numbers = {id(gates): number for number, gates in enumerate(self.gate_sets)}
        self.numbers = {
            pair: numbers[id(gates)]
            for pair, gates in device.gate_sets.items()
            if id(gates) in numbers
        }
        # The same as sorted arrays, with a last entry that every search stops at.
        codes = [first * device.num_qubits + second for first, second in self.numbers]
        self._codes = np.array([*codes, device.num_qubits**2])
        self._numbers = np.array([*self.numbers.values(), -1])

    def numbers_of(self, pairs: NDArray[np.int64]) -> NDArray[np.int64]:
        """The number of each of the (N, 2) directed pairs, or -1."""
        codes = pairs @ (self.device.num_qubits, 1)
        found = np.searchsorted(self._codes, codes)
        return np.where(self._codes[found] == codes, self._numbers[found], -1)

    def directions(self, pair: Pair) -> list[Pair]:
        """The directions in which two qubits have working gates, the given one first."""
        found = [direction for direction in (pair, pair[::-1]) if direction in self.numbers]
        if not found:
            dead = pair in self.device or pair[::-1] in self.device
            raise InputError(
                f"a gate acts on qubits {pair}, which {self.device.name} "
                f"{'couples only with dead gates' if dead else 'does not couple'}; "
                "route the circuit first, or use effgates.compile"
            )
        return found
