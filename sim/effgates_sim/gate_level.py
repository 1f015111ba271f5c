"""What the simulator lends to one that knows gates by their reported errors alone.

IBM's local mode is such a simulator: it has no pulses and no timeline. It decides which channel
each instruction is, and the state is evolved and sampled here.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.methods.aer_shots import aer_shots, decay_instruction
from effgates_sim.methods.maps import Maps
from effgates_sim.methods.transmons import evolve_transmons
from effgates_sim.model import Array, QubitModel, decay_rates
from effgates_sim.parts import components
from effgates_sim.results import Distribution, sample

__all__ = [
    "QubitModel",
    "aer_shots",
    "components",
    "decay_instruction",
    "decay_rates",
    "delay_channel",
    "gate_channel",
    "rz_channel",
    "sample_channels",
]


def gate_channel(unitary: Array, depolarizing: float) -> Array:
    """A gate on one or two qubits, in Qiskit's order, and then rho -> (1 - p) rho + p I/d."""
    kraus = channels.depolarized(unitary, depolarizing)
    if len(unitary) == 2:
        return channels.superoperator(kraus)
    return channels.pair_superoperator(kraus, 2)


def rz_channel(angle: float) -> Array:
    """A virtual, and so perfect, rotation by ``angle`` radians."""
    return np.diag(channels.phase(angle, 2))


def delay_channel(qubit: QubitModel, seconds: float) -> Array:
    """Relaxation and dephasing over ``seconds``."""
    return channels.idle(qubit, 2, seconds, 0.0)


def sample_channels(
    steps: Iterable[tuple[tuple[int, ...], Array]],
    qubits: Mapping[int, QubitModel],
    clbits: Mapping[int, int],
    bits: Array,
    rng: np.random.Generator,
) -> None:
    """Evolve the density matrix of a few qubits from |0>, and read them with their errors.

    Args:
        steps: Channels from this module in time order, each after the qubits on which it acts.
        qubits: The model of each qubit, by index.
        clbits: The column of ``bits`` for each qubit that is read.
        bits: The array (shots, clbits) to write into.
        rng: Draws the shots.
    """
    events = (Event("pulse" if len(on) == 2 else "gates", on, channel) for on, channel in steps)
    links = evolve_transmons(events, list(qubits), clbits, _GivenMaps(qubits))
    sample(Distribution(tuple(links), bits.shape[1], {}), bits, rng)


class _GivenMaps(Maps):
    """Each event carries its own superoperator."""

    def __init__(self, qubits: Mapping[int, QubitModel]) -> None:
        self.levels, self._qubits = 2, qubits

    def single(self, event: Event) -> Array:
        return event.value

    def pulse(self, event: Event) -> Array:
        return event.value

    def confusion(self, qubit: int) -> Array:
        return channels.confusion(self._qubits[qubit], 2)
