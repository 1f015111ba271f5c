"""The superoperator of each event."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from effgates._utils.paulis import PAULI_PAIRS, PAULIS
from effgates.device import Pair
from effgates.pulses import Pulse
from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.model import Array, Model
from effgates_sim.traces import z_rotation

_TO_PAULI = PAULIS.conj().reshape(4, 4)
_TO_PAULI_PAIR = np.kron(_TO_PAULI, _TO_PAULI)
_RESET = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])


class Maps:
    """Superoperators on the model's own levels, or on qubits with leakage folded back."""

    def __init__(self, model: Model, levels: int) -> None:
        self.model = model
        self.levels = levels
        self._pulse = lru_cache(maxsize=1024)(self._pulse_map)
        self._leakage = lru_cache(maxsize=4096)(self._leakage_of)

    def single(self, event: Event) -> Array:
        """The map of an event on one qubit."""
        kind, (qubit,), value = event
        if kind == "idle":
            return channels.idle(self.model.qubit(qubit), self.levels, *value)
        if kind == "phase":
            return np.diag(channels.phase(value, self.levels))
        if kind == "reset":
            return channels.reset(self.levels)
        return channels.gates(self.model.qubit(qubit), self.levels, tuple(value))

    def pulse(self, event: Event) -> Array:
        """The map of a pulse, on (control, target)."""
        return self._pulse(event.qubits, event.value)

    def leakage(self, event: Event) -> float:
        """The probability that a pulse leaves the qubits' levels, averaged over them."""
        return self._leakage(event.qubits, event.value)

    def confusion(self, qubit: int) -> Array:
        """P(bit | level) of a qubit."""
        return channels.confusion(self.model.qubit(qubit), self.levels)

    def _pulse_map(self, pair: Pair, pulse: Pulse) -> Array:
        kraus = self.model.kraus(pair, pulse)
        if self.levels < self.model.levels:
            kraus = channels.fold_leakage(kraus)
        return channels.pair_superoperator(kraus, self.levels)

    def _leakage_of(self, pair: Pair, pulse: Pulse) -> float:
        stays = self.model.kraus(pair, pulse).reshape(-1, *(self.model.levels,) * 4)
        return max(1 - float(np.sum(abs(stays[:, :2, :2, :2, :2]) ** 2)) / 4, 0.0)


class PauliMaps:
    """The maps on qubits, as real matrices on the expectation values of I, X, Y and Z."""

    def __init__(self, model: Model) -> None:
        self._maps = Maps(model, 2)
        self._pulse = lru_cache(maxsize=4096)(self._pulse_map)
        self._gate = lru_cache(maxsize=4096)(self._gate_map)
        self._idle = lru_cache(maxsize=16384)(self._idle_map)
        self.readout = cache(self._readout)
        """A qubit's map (2, 4) to 1 and the mean of (-1)^bit."""

    def single(self, event: Event) -> Array:
        """The map (4, 4) of an event on one qubit."""
        kind, (qubit,), value = event
        if kind == "idle":
            return self._idle(qubit, value)
        if kind == "gates":
            gate = self._gate(qubit, value[-1])
            return gate @ z_rotation(value[0]) if len(value) > 1 else gate
        return z_rotation(value) if kind == "phase" else _RESET

    def pulse(self, event: Event) -> Array:
        """The map (16, 16) of a pulse, on (control, target)."""
        return self._pulse(event.qubits, event.value)

    def _pulse_map(self, pair: Pair, pulse: Pulse) -> Array:
        matrix = self._maps.pulse(Event("pulse", pair, pulse))
        return (_TO_PAULI_PAIR @ matrix @ _TO_PAULI_PAIR.conj().T).real / 4

    def _gate_map(self, qubit: int, gate: object) -> Array:
        matrix = self._maps.single(Event("gates", (qubit,), [gate]))
        return (_TO_PAULI @ matrix @ _TO_PAULI.conj().T).real / 2

    def _idle_map(self, index: int, seconds: tuple[float, float]) -> Array:
        qubit = self._maps.model.qubit(index)
        matrix = z_rotation(-qubit.detuning * seconds[1])
        matrix[1:3] *= math.exp(-(qubit.relaxation / 2 + qubit.dephasing) * seconds[0])
        matrix[3, 3] = math.exp(-qubit.relaxation * seconds[0])
        matrix[3, 0] = 1 - matrix[3, 3]
        return matrix

    def _readout(self, index: int) -> Array:
        up, down = self._maps.model.qubit(index).readout
        return np.array([[1, 0, 0, 0], [down - up, 0, 0, 1 - up - down]])


def transfer_matrices(unitaries: Sequence[Array]) -> Iterator[Array]:
    """The Pauli maps (16, 16) of two-qubit unitaries whose first qubit is most significant."""
    paulis = PAULI_PAIRS.reshape(16, 16)
    # In batches, which bound the memory.
    for start in range(0, len(unitaries), 256):
        u = np.array(unitaries[start : start + 256])
        both = (u[:, :, None, :, None] * u.conj()[:, None, :, None]).reshape(-1, 16, 16)
        yield from (paulis.conj() @ both @ paulis.T).real / 4
