"""Which gate set works on which qubits, and which gate sets can share their synthesis."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.synthesis import GateSet


class Couplings:
    """The working gate sets of a device, numbered, by directed pair.

    With one fixed gate, the cheapest exact sequence is the shortest, whatever that gate's duration
    and error. So pairs that have only a vendor's ``cz``, say, are all solved in one batch.

    Attributes:
        gate_sets: The distinct working gate sets.
        numbers: The index in ``gate_sets`` for each directed pair that works.
        solver_of: For each gate set, the number of the ``solver`` that synthesizes for it.
        cost_units: For each gate set, its cost for a cost of 1 in that solver.
        duration_units: The same for durations.
        by_error: Whether each gate set's cost is error.
    """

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

        count = len(self.gate_sets)
        self.by_error = np.array([gates.cost == "error" for gates in self.gate_sets])
        self.solver_of = np.arange(count)
        self.cost_units, self.duration_units = np.ones(count), np.ones(count)
        shared: dict[tuple[bytes, int | None], int] = {}
        for number, gates in enumerate(self.gate_sets):
            if len(gates) == 1 and isinstance(gate := gates.gates[0], NativeGate):
                key = gate.unitary.tobytes(), gates.max_length
                self.solver_of[number] = shared.setdefault(key, count + len(shared))
                duration = self.duration_units[number] = gate.duration + gates.local_duration
                error = (gate.error or 0.0) + gates.local_error
                self.cost_units[number] = error if gates.cost == "error" else duration
        self._shared = list(shared)

    @classmethod
    def of(cls, device: Device) -> "Couplings":
        """A device's couplings, which are kept with it like a cached property."""
        if "_couplings" not in vars(device):
            vars(device)["_couplings"] = cls(device)
        return vars(device)["_couplings"]

    def solver(self, number: int) -> GateSet:
        """One of ``gate_sets`` or, past their end, a stand-in that sets of one gate share."""
        count = len(self.gate_sets)
        return (
            self.gate_sets[number] if number < count else _stand_in(*self._shared[number - count])
        )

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


@lru_cache(maxsize=1024)
def _stand_in(unitary: bytes, max_length: int | None) -> GateSet:
    """A gate set whose cost is the number of uses of its one gate."""
    gate = NativeGate("gate", np.frombuffer(unitary, complex).reshape(4, 4), 1.0)
    return GateSet([gate], max_length=max_length)
