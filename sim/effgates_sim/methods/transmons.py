"""The exact density matrix of a few transmons, with all their levels."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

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
        if kind in ("coupling", "pulse"):
            order = [site[qubit] for qubit in on]
            order += [index for index in range(width) if index not in order]
            flat = state.transpose(order).reshape(size**2, -1)
            flat = maps.pulse(event) @ flat if kind == "pulse" else _couple(value, flat, levels)
            state = flat.reshape(state.shape).transpose([order.index(i) for i in range(width)])
        elif kind != "measure":
            state = _act(maps.single(event), state, site[on[0]])

    weights = state[(slice(None, None, levels + 1),) * width].real
    for qubit in qubits:
        readout = maps.confusion(qubit) if qubit in clbits else np.ones((1, levels))
        weights = np.tensordot(weights, readout, (0, 1))
    measured = tuple(clbits[qubit] for qubit in qubits if qubit in clbits)
    return [Link(np.maximum(weights, 0).reshape(1, -1, 1), measured)]


def _couple(unitary: Array, state: Array, levels: int) -> Array:
    """A unitary on two qubits' levels, applied to a state with those transmons first."""
    whole = np.eye(levels**2, dtype=complex)
    whole.reshape((levels,) * 4)[:2, :2, :2, :2] = unitary.reshape(2, 2, 2, 2)
    matrix = state.reshape(*(levels,) * 4, -1).transpose(4, 0, 2, 1, 3).reshape(-1, *whole.shape)
    matrix = whole @ matrix @ whole.conj().T
    return matrix.reshape(-1, *(levels,) * 4).transpose(1, 3, 2, 4, 0)


def _act(matrix: Array, state: Array, axis: int) -> Array:
    if axis == state.ndim - 1:
        return state @ matrix.T
    if axis == state.ndim - 2:
        return matrix @ state
    return (matrix @ state.reshape(len(state), -1)).reshape(state.shape)
