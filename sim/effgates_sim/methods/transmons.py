"""The exact density matrix of a few transmons, with all their levels."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.methods.maps import Maps
from effgates_sim.model import Array
from effgates_sim.results import Link

MAX_TRANSMONS = 3
"""A pair and a spectator."""


def evolve_transmons(
    events: Iterable[Event], qubits: Sequence[int], clbits: Mapping[int, int], maps: Maps
) -> list[Link]:
    """The probabilities of ``clbits`` (by qubit). Leakage stays coherent from pulse to pulse."""
    levels, width = maps.levels, len(qubits)
    size = levels**2
    site = {qubit: index for index, qubit in enumerate(qubits)}
    state = np.zeros((size,) * width, dtype=complex)
    state.flat[0] = 1
    for event in events:
        kind, on, value = event
        if kind == "zz":
            shape = [size if qubit in on else 1 for qubit in qubits]
            state = state * channels.zz_phase(value, levels).reshape(shape)
        elif kind == "pulse":
            order = [site[qubit] for qubit in on]
            order += [index for index in range(width) if index not in order]
            flat = maps.pulse(event) @ state.transpose(order).reshape(size**2, -1)
            state = flat.reshape(state.shape).transpose([order.index(i) for i in range(width)])
        elif kind != "measure":
            state = _act(maps.single(event), state, site[on[0]])

    weights = state[(slice(None, None, levels + 1),) * width].real
    for qubit in qubits:
        readout = maps.confusion(qubit) if qubit in clbits else np.ones((1, levels))
        weights = np.tensordot(weights, readout, (0, 1))
    measured = tuple(clbits[qubit] for qubit in qubits if qubit in clbits)
    return [Link(np.maximum(weights, 0).reshape(1, -1, 1), measured)]


def _act(matrix: Array, state: Array, axis: int) -> Array:
    if axis == state.ndim - 1:
        return state @ matrix.T
    if axis == state.ndim - 2:
        return matrix @ state
    return (matrix @ state.reshape(len(state), -1)).reshape(state.shape)
