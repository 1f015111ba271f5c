"""The superoperator of each event."""

from functools import lru_cache

import numpy as np

from effgates.device import Pair
from effgates.pulses import Pulse
from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.model import Array, Model


class Maps:
    """Superoperators on the model's own levels, or on qubits with leakage folded back."""

    def __init__(self, model: Model, levels: int) -> None:
        self.model = model
        self.levels = levels
        self._pulse = lru_cache(maxsize=1024)(self._pulse_map)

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

    def confusion(self, qubit: int) -> Array:
        """P(bit | level) of a qubit."""
        return channels.confusion(self.model.qubit(qubit), self.levels)

    def _pulse_map(self, pair: Pair, pulse: Pulse) -> Array:
        kraus = self.model.kraus(pair, pulse)
        if self.levels < self.model.levels:
            kraus = channels.fold_leakage(kraus)
        return channels.pair_superoperator(kraus, self.levels)
