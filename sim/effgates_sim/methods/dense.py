"""The whole density matrix of a network, as 4**n expectation values."""

import hashlib
import math
import threading
from collections import OrderedDict
from functools import reduce

import numpy as np

from effgates_sim.methods.fusion import TO_BITS, Block, Network
from effgates_sim.model import Array
from effgates_sim.results import Link

MAX_QUBITS = 14
"""Two copies of the state then take 2 GiB."""

_DOUBLE_QUBITS = 8
"""Wider states are bound by memory traffic, and single precision (1e-6) halves it."""

_KEPT_BYTES = 192 * 2**20
_KEPT_EVERY, _KEPT_LAST = 32, 192
"""Wide states are kept after every so many of a network's last so many blocks."""

_kept: OrderedDict[bytes, Array] = OrderedDict()
_lock = threading.Lock()


def evolve_dense(network: Network) -> list[Link]:
    """The probabilities of the network's clbits, with nothing truncated.

    Circuits often begin alike, as those of a growing number of Trotter steps do. A wide network
    therefore resumes from a kept state of the very same blocks, which changes no digit.
    """
    wide = len(network.start) > _DOUBLE_QUBITS
    dtype = np.float32 if wide else np.float64
    blocks = [Block(a, b, tensor.astype(dtype, copy=False)) for a, b, tensor in network.blocks]
    keys = _checkpoints(network.start, blocks) if wide else {}
    start = [vector.astype(dtype) for vector in network.start]
    done, state = _resume(keys) or (0, reduce(np.multiply.outer, start))
    spare = np.empty(state.size, dtype)
    for count, block in enumerate(blocks[done:], done + 1):
        state, spare = _apply(block, state, spare), state.reshape(-1)
        if count in keys and len(blocks) - count < _KEPT_LAST:
            _keep(keys[count], state)
    weights = state.astype(float)
    for clbit in network.clbits:
        weights = np.tensordot(weights, np.ones((1, 1)) if clbit is None else TO_BITS, (0, 1))
    clbits = tuple(clbit for clbit in network.clbits if clbit is not None)
    return [Link(np.maximum(weights, 0).reshape(1, -1, 1), clbits)]


def _checkpoints(start: list[Array], blocks: list[Block]) -> dict[int, bytes]:
    """A digest of all that comes before each point at which the state may be kept."""
    digest = hashlib.blake2b(repr([vector.tolist() for vector in start]).encode())
    keys = {}
    for count, (low, high, tensor) in enumerate(blocks, 1):
        digest.update(bytes([low, high, *tensor.shape]) + tensor.tobytes())
        if count % _KEPT_EVERY == 0:
            keys[count] = digest.digest()
    return keys


def _resume(keys: dict[int, bytes]) -> tuple[int, Array] | None:
    with _lock:
        for count, key in reversed(keys.items()):
            if key in _kept:
                _kept.move_to_end(key)
                return count, _kept[key].copy()
    return None


def _keep(key: bytes, state: Array) -> None:
    if 8 * state.nbytes <= _KEPT_BYTES:
        with _lock:
            _kept[key] = state.copy()
            while sum(kept.nbytes for kept in _kept.values()) > _KEPT_BYTES:
                _kept.popitem(last=False)


def _apply(block: Block, state: Array, spare: Array) -> Array:
    """The state after a block, in the memory of ``spare``."""
    low, high, tensor = block
    shape = list(state.shape)
    shape[low], shape[high] = tensor.shape[:2]
    result = spare[: math.prod(shape)].reshape(shape)
    after, matrix = math.prod(shape[high + 1 :]), tensor.reshape(-1, 16)
    if high > low + 1:
        moved = np.tensordot(tensor, state, ((2, 3), (low, high)))
        result[...] = np.moveaxis(moved, (0, 1), (low, high))
    elif after == 1:
        np.matmul(state.reshape(-1, 16), matrix.T, out=result.reshape(-1, len(matrix)))
    else:
        goal = result.reshape(-1, len(matrix), after)
        np.matmul(matrix, state.reshape(-1, 16, after), out=goal)
    return result
