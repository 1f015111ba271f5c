"""The whole density matrix of a network, as 4**n expectation values."""

import math
from functools import reduce

import numpy as np

from effgates_sim.methods.fusion import TO_BITS, Block, Network
from effgates_sim.model import Array
from effgates_sim.results import Link

MAX_QUBITS = 14
"""Two copies of the state then take 2 GiB."""

_DOUBLE_QUBITS = 8
"""Wider states are bound by memory traffic, and single precision (1e-6) halves it."""


def evolve_dense(network: Network) -> list[Link]:
    """The probabilities of the network's clbits, with nothing truncated."""
    dtype = np.float64 if len(network.start) <= _DOUBLE_QUBITS else np.float32
    state = reduce(np.multiply.outer, [vector.astype(dtype) for vector in network.start])
    spare = np.empty(state.size, dtype)
    for block in network.blocks:
        state, spare = _apply(block, state, spare), state.reshape(-1)
    weights = state.astype(float)
    for clbit in network.clbits:
        weights = np.tensordot(weights, np.ones((1, 1)) if clbit is None else TO_BITS, (0, 1))
    clbits = tuple(clbit for clbit in network.clbits if clbit is not None)
    return [Link(np.maximum(weights, 0).reshape(1, -1, 1), clbits)]


def _apply(block: Block, state: Array, spare: Array) -> Array:
    """The state after a block, in the memory of ``spare``."""
    low, high, tensor = block
    tensor = tensor.astype(state.dtype)
    shape = list(state.shape)
    shape[low], shape[high] = tensor.shape[:2]
    result = spare[: math.prod(shape)].reshape(shape)
    before, after = math.prod(shape[:low]), math.prod(shape[high + 1 :])
    matrix = tensor.reshape(-1, 16)
    if high > low + 1:
        moved = np.tensordot(tensor, state, ((2, 3), (low, high)))
        result[...] = np.moveaxis(moved, (0, 1), (low, high))
    elif after <= 4:
        wide = np.kron(matrix.T, np.eye(after, dtype=state.dtype))
        np.matmul(state.reshape(before, -1), wide, out=result.reshape(before, -1))
    else:
        np.matmul(matrix, state.reshape(before, 16, after), out=result.reshape(before, -1, after))
    return result
