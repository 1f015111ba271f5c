"""Choose the angle below which rotations cost more error to run than to leave out.

Errors here are process infidelities, which add when they are small and independent.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit.library import CXGate, RZZGate

from effgates.device import Device
from effgates.errors import UnreachableError
from effgates.transpiler.parity.layers import Couplings, is_negligible
from effgates.transpiler.parity.networks import Network, networks, renumbered
from effgates.transpiler.parity.search import DenseLayer

AVERAGE_PER_PROCESS = 0.8
"""A two-qubit gate's average gate infidelity, over its process infidelity."""

_MOST_LOSS = math.log(2)
"""Half the fidelity always stays, so that the ideal result stays likelier than all others."""
_CUTOFFS = [1.5 * math.pi / 2**power for power in range(2, 14)]
"""Halfway between the angles of a QFT. Below the last, a rotation's infidelity is under 1e-7."""


class Noise(NamedTuple):
    """What is typical of a device."""

    errors: dict[str, float]
    durations: dict[str, float]
    """Of cx, and of a small rzz."""
    idle_rate: float
    """Infidelity a second of one waiting qubit: 1 / (4 T1) + 1 / (2 T2)."""

    def error(self, network: Network) -> float:
        """The gates' errors, and each wire's idling from its first gate to the network's end."""
        to_end: dict[int, float] = defaultdict(float)
        total = busy = 0.0
        for name, wires, _ in reversed(network.gates):
            if len(wires) == 2:
                start = max(to_end[wires[0]], to_end[wires[1]]) + self.durations[name]
                to_end[wires[0]] = to_end[wires[1]] = start
                total += self.errors[name]
                busy += 2 * self.durations[name]
        return total + self.idle_rate * (sum(to_end.values()) - busy)


class Truncation(NamedTuple):
    """What a cut-off leaves out."""

    rotations: int
    infidelity: float


def typical_noise(device: Device, layout: Sequence[int] | None) -> Noise | None:
    """The figures of the median pair and qubit, within ``layout`` if possible; None if unknown."""
    inside = set(layout or range(device.num_qubits))
    pairs = [pair for pair in device.usable_pairs if inside.issuperset(pair)]
    sets = [device.gate_sets[pair] for pair in pairs or device.usable_pairs]
    sets = [gates for gates in sets if all(gate.error is not None for gate in gates)]
    if not sets:
        return None
    # A family's law has no one figure, and ranks as zero.
    sets.sort(key=lambda gates: max(g.error if isinstance(g.error, float) else 0 for g in gates))
    try:
        batch = sets[len(sets) // 2].synthesize_many([CXGate(), RZZGate(math.pi / 8)])
    except UnreachableError:
        return None
    qubits = [device.qubits[qubit] for qubit in inside]
    rates = [0.25 / qubit.t1 + 0.5 / qubit.t2 for qubit in qubits if qubit.t1 and qubit.t2]
    return Noise(
        dict(zip(("cx", "rzz"), (batch.errors / AVERAGE_PER_PROCESS).tolist(), strict=True)),
        dict(zip(("cx", "rzz"), batch.durations.tolist(), strict=True)),
        statistics.median(rates) if rates else 0.0,
    )


def kept_couplings(dense: DenseLayer, cutoff: float) -> Couplings:
    """A layer's couplings without those below ``cutoff``."""
    couplings = dense.layer.couplings.items()
    return {pair: angle for pair, angle in couplings if not is_negligible(angle, cutoff)}


def networks_for(dense: DenseLayer, cutoff: float) -> list[Network]:
    """The networks that suit a layer's core after the cut-off."""
    x_angles = [dense.layer.wires[place].x_angle for place in dense.core]
    return networks(x_angles, renumbered(kept_couplings(dense, cutoff), dense.core))


def truncation(layers: Sequence[DenseLayer], cutoff: float) -> Truncation:
    """Leaving rzz(t) out costs sin^2(t / 2). A pair's angles add first, as they may at worst."""
    angles: dict[frozenset[int], float] = defaultdict(float)
    count = 0
    for dense in layers:
        qubits = dense.layer.qubits
        for (k, j), angle in dense.layer.couplings.items():
            if is_negligible(angle, cutoff):
                angles[frozenset((qubits[k], qubits[j]))] += abs(angle)
                count += 1
    return Truncation(count, sum(math.sin(min(a, math.pi) / 2) ** 2 for a in angles.values()))


def best_cutoff(layers: Sequence[DenseLayer], noise: Noise) -> float:
    """The cut-off with the least sum of its own infidelity and the networks' estimated error."""

    def error(cutoff: float) -> float:
        return sum(min(map(noise.error, networks_for(dense, cutoff))) for dense in layers)

    best, least, seen = 0.0, error(0.0), set()
    for cutoff in _CUTOFFS:
        count, loss = truncation(layers, cutoff)
        if not count:
            break
        if loss > min(_MOST_LOSS, least) or count in seen:
            continue
        seen.add(count)
        running = error(cutoff)
        if running + loss < least:
            best, least = cutoff, running + loss
        elif running >= least:
            break  # A lower cut-off only adds gates.
    return best
