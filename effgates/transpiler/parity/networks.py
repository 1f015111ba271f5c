"""CX networks on a line that show every coupled pair's parity on some wire.

Label each wire with the set of qubits whose parity it holds. A CX adds its control's label to its
target's. Then rzz on (k, j) is a free rz on a wire labelled {k, j}, and rx on qubit k is rx on one
wire if no other label holds k.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from effgates._utils.expressions import Angle
from effgates.transpiler.parity.layers import Couplings

_LEAST_QUBITS = 4
"""On three qubits one swap, merged with a rotation, is cheaper."""
_MOST_CX_PER_ROTATION = 5
"""A rotation takes two CX, and a router seldom needs more than one swap for it."""
_CX_PER_STRAY = 6
"""A rotation between the line and a qubit outside it takes more."""
_LADDER_SHARE = 0.75
"""The ladder's gates run in series, so it must save a good part of Parity Twine's."""


class Gate(NamedTuple):
    """cx, rz, rx or rzz, on places along the line."""

    name: str
    wires: tuple[int, ...]
    angle: Angle = 0.0


class Network(NamedTuple):
    """The gates for a layer. With ``reverses``, its qubits end in the opposite order."""

    name: str
    gates: list[Gate]
    reverses: bool = False


def networks(x_angles: Sequence[float], couplings: Couplings) -> list[Network]:
    """The networks that suit a layer, the one with fewest gates first."""
    if all(j == k + 1 for k, j in couplings):
        return [_chain(x_angles, couplings)]
    width = len(x_angles)
    if _ladder_size(width, couplings) > _LADDER_SHARE * width**2:
        return [parity_twine(x_angles, couplings)]
    if width**2 > _MOST_CX_PER_ROTATION * len(couplings):
        return [ladder(x_angles, couplings)]
    return [ladder(x_angles, couplings), parity_twine(x_angles, couplings)]


def dense_core(x_angles: Sequence[float], couplings: Couplings) -> list[int]:
    """The places of the qubits for which a network may beat routing; none if there is no hope.

    Qubits that have no rx commute with all the rest, so those with few partners can stay outside.
    """
    width, routed = len(x_angles), _MOST_CX_PER_ROTATION * len(couplings)
    if width < _LEAST_QUBITS or len(couplings) <= width:
        return []
    core, inside = list(range(width)), list(couplings)
    while True:
        # One more qubit costs Parity Twine 2 n - 1 gates.
        degrees = Counter(place for pair in inside for place in pair)
        free = [k for k in core if not x_angles[k]]
        loosest = min(free, key=degrees.__getitem__, default=None)
        if loosest is None or _CX_PER_STRAY * degrees[loosest] >= 2 * len(core) - 1:
            break
        core.remove(loosest)
        inside = [pair for pair in inside if loosest not in pair]
    twine = len(core) ** 2 + _CX_PER_STRAY * (len(couplings) - len(inside))
    if _ladder_size(width, couplings) <= min(_LADDER_SHARE * twine, routed):
        return list(range(width))
    is_dense = len(core) ** 2 <= _MOST_CX_PER_ROTATION * len(inside)
    return core if is_dense and len(inside) > len(core) >= _LEAST_QUBITS else []


def renumbered(couplings: Couplings, core: Sequence[int]) -> Couplings:
    """The couplings within ``core``, by places in it."""
    place = {k: index for index, k in enumerate(core)}
    return {
        (place[k], place[j]): angle
        for (k, j), angle in couplings.items()
        if k in place and j in place
    }


def parity_twine(x_angles: Sequence[float], couplings: Couplings) -> Network:
    """Any layer in n^2 - 1 CX and depth 4 n - 4.

    The idea is from Klaver et al., "SWAP-less Implementation of Quantum Algorithms". In round k,
    two CX a step carry a label down the line and leave {k, k + 1 + w} behind on wire w.
    """
    width = len(x_angles)
    down = [Gate("cx", (w + 1, w)) for w in range(width - 1)]
    up = [Gate("cx", (w, w + 1)) for w in range(width - 1)]
    gates: list[Gate] = []
    for k, x_angle in enumerate(x_angles):
        gates += _rotation("rx", (0,), x_angle or None)
        for w in range(width - 1 - k):
            gates += [down[w], up[w], *_rotation("rz", (w,), couplings.get((k, k + 1 + w)))]
    return Network("parity twine", gates + down[::-1], reverses=True)


def ladder(x_angles: Sequence[float], couplings: Couplings) -> Network:
    """A layer whose partners are at most d places apart, in about 2 d CX a qubit.

    Wire w is encoded as {w, w + 1}. In round k a ladder of CX makes that {k, w + 1} up to the last
    partner of k, and is then undone.
    """
    width, reach = len(x_angles), _reach(len(x_angles), couplings)
    band = max(last - k for k, last in enumerate(reach))
    gates = _rotation("rx", (0,), x_angles[0] or None)
    encoded = range(0)
    for k in range(width - 1):
        x_angle = x_angles[k + 1] if k + 2 < width else 0.0
        top = max(reach[k] - 1, k + 1 if x_angle else k)
        front = max(encoded.stop, reach[k], k + 1)
        gates += [Gate("cx", (w + 1, w)) for w in range(encoded.stop, front)]
        encoded = range(encoded.start, front)
        gates += _rotation("rz", (k,), couplings.get((k, k + 1)))
        # The top rung's cx, rz, cx is one rzz, unless the rx needs that rung.
        rungs = range(k + 1, top + 1 if x_angle and top == k + 1 else top)
        for w in rungs:
            gates += [Gate("cx", (w - 1, w)), *_rotation("rz", (w,), couplings.get((k, w + 1)))]
        gates += _rotation("rx", (k,), x_angle or None)
        if top > k and top not in rungs:
            gates += _rotation("rzz", (top - 1, top), couplings[k, top + 1])
        gates += [Gate("cx", (w - 1, w)) for w in reversed(rungs)]
        # Decoding runs back along the line, a CX a qubit. Started now, it ends with the 2 d - 1
        # steps of each remaining round, for the price of encoding d - 1 wires again.
        done, remaining = k + 1 - encoded.start, width - 2 - k
        if not remaining or (done >= (2 * band - 1) * remaining and remaining >= 2):
            gates += [Gate("cx", (w + 1, w)) for w in reversed(encoded)]
            encoded = range(k + 1, k + 1)
    return Network("ladder", gates + _rotation("rx", (width - 1,), x_angles[-1] or None))


def _chain(x_angles: Sequence[float], couplings: Couplings) -> Network:
    """Rotations between neighbours need no network."""
    gates: list[Gate] = []
    for k, x_angle in enumerate(x_angles):
        gates += _rotation("rx", (k,), x_angle or None)
        gates += _rotation("rzz", (k, k + 1), couplings.get((k, k + 1)))
    return Network("chain", gates)


def _rotation(name: str, wires: tuple[int, ...], angle: Angle | None) -> list[Gate]:
    return [] if angle is None else [Gate(name, wires, angle)]


def _reach(width: int, couplings: Couplings) -> list[int]:
    """Each qubit's last partner, or itself."""
    reach = list(range(width))
    for k, j in couplings:
        reach[k] = max(reach[k], j)
    return reach


def _ladder_size(width: int, couplings: Couplings) -> int:
    return sum(2 * max(last - k, 1) for k, last in enumerate(_reach(width, couplings)))
