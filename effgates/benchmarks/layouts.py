"""Choose a benchmark's qubits from what the vendor reports, and from nothing else."""

import heapq
import math
from collections.abc import Sequence
from itertools import pairwise

from qiskit.transpiler import CouplingMap

from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.gates import NativeGate

_LAYERS = 20
"""Two-qubit gates on each pair that weigh against one readout: a typical benchmark circuit."""

_BEAM = 1000
"""Chains kept at each length. On heavy-hex devices a wider search finds nothing better."""


def best_chain(device: Device, width: int) -> tuple[int, ...]:
    """The line of ``width`` qubits with the least reported gate, idle and readout error."""
    if width > device.num_qubits:
        raise InputError(f"qubits is {width}, but {device.name} has {device.num_qubits}")
    links: dict[int, dict[int, float]] = {qubit: {} for qubit in range(device.num_qubits)}
    for a, b in device.usable_pairs:
        links[a][b] = links[b][a] = min(_pair_cost(device, (a, b)), links[a].get(b, math.inf))
    readout = [_loss(sum(qubit.readout_errors or ()) / 2) for qubit in device.qubits]
    chains: list[tuple[float, tuple[int, ...]]] = [(readout[q], (q,)) for q in links]
    for length in range(1, width):
        longer = (
            (cost + link + readout[qubit], (*chain, qubit))
            for cost, chain in chains
            for qubit, link in links[chain[-1]].items()
            if qubit not in chain
        )
        chains = heapq.nsmallest(_BEAM, longer)
        if not chains:
            raise InputError(
                f"found no line of {width} working qubits on {device.name}, only one of {length}; "
                "ask for fewer, or give a layout"
            )
    chain = chains[0][1]
    return min(chain, chain[::-1])


def checked_layout(
    device: Device, layout: Sequence[int], width: int, *, line: bool
) -> tuple[int, ...]:
    """The first ``width`` qubits of a user's layout, which must be connected, or a ``line``."""
    qubits = tuple(layout[:width])
    if len(set(qubits)) < width or max(qubits) >= device.num_qubits:
        raise InputError(
            f"layout must name {width} different qubits below {device.num_qubits}, "
            f"got {list(layout)}"
        )
    pairs = pairs_among(device, qubits)
    graph = CouplingMap([(qubits.index(a), qubits.index(b)) for a, b in pairs])
    if line:
        for a, b in pairwise(qubits):
            if (a, b) not in pairs and (b, a) not in pairs:
                raise InputError(f"layout must be a line, but no working gate joins {a} and {b}")
    elif graph.size() < width or not graph.is_connected():
        raise InputError(f"layout {list(qubits)} is not connected by working gates")
    return qubits


def pairs_among(device: Device, qubits: Sequence[int]) -> list[Pair]:
    """The working pairs with both qubits in ``qubits``."""
    return [pair for pair in device.usable_pairs if set(pair) <= set(qubits)]


def connected_part(device: Device, qubits: Sequence[int], width: int) -> list[int]:
    """Up to ``width`` connected qubits, the earliest possible: of a line, its beginning."""
    pairs, part = {frozenset(pair) for pair in pairs_among(device, qubits)}, [qubits[0]]
    while len(part) < min(width, len(qubits)):
        part.append(next(q for q in qubits if q not in part and any({p, q} in pairs for p in part)))
    return part


def _pair_cost(device: Device, pair: Pair) -> float:
    fixed = [gate for gate in device[pair] if isinstance(gate, NativeGate)]
    error = min((gate.error or 0.0 for gate in fixed), default=0.0)
    duration = min((gate.duration for gate in fixed), default=0.0)
    for qubit in (device.qubits[index] for index in pair):
        # Two sx, and the average infidelity of idling through one gate.
        rate = 1 / (6 * (qubit.t1 or math.inf)) + 1 / (3 * (qubit.t2 or math.inf))
        error += 2 * (qubit.sx_error or 0.0) + duration * rate
    return _LAYERS * _loss(error)


def _loss(error: float) -> float:
    return -math.log(max(1 - error, 1e-6))
