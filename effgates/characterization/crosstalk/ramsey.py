"""The Ramsey experiment: which couplers run together, for how long, and its circuits.

Both qubits of a coupler start on the equator and wait. One is then read along X or Y and the other
along Z, which sorts the shots into a fringe at the detuning and one at the detuning plus the ZZ.
Couplers that run together are two apart, so every other neighbour rests in 0.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from statistics import median

from qiskit import QuantumCircuit

from effgates._utils.checks import number
from effgates.characterization.batches import batch
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.pulses import Timing

READINGS = tuple(product((0, 1), (0.0, math.pi / 2)))
"""The circuits of one delay: which qubit shows its fringe, and the ``rz`` before its last sx."""

_STEPS = (0.0045, 0.012, 0.031, 0.082, 0.215, 0.41, 0.59, 0.78, 1.0)
"""Delays as shares of the longest. Short ones count the fringes, and long ones time them. The steps
are uneven, so that no other frequency fits them all."""

_LONGEST = 5e-6, 70e-6
"""Bounds on the longest delay, which is otherwise half the median T2."""

_ALIGNMENT = 16
"""Samples. A multiple of this keeps pulses and measurements on every vendor's grid."""

_SEPARATION = 2


@dataclass(frozen=True)
class Ramsey:
    """The couplers of each batch, lower qubit first, and the delays in seconds.

    Of a coupler that is listed twice, the later batch counts.
    """

    batches: tuple[tuple[Pair, ...], ...]
    delays: tuple[float, ...]

    def __post_init__(self) -> None:
        for delay in self.delays:
            number("each of delays", delay, least=1e-10, most=1e-2)
        if not self.delays or max(self.delays) > 1e4 * min(self.delays):
            raise InputError("delays must be a list whose longest is under 10,000 times its least")
        for couplers in self.batches:
            if not couplers or len({q for pair in couplers for q in pair}) < 2 * len(couplers):
                raise InputError("each batch must hold couplers that share no qubit")

    @classmethod
    def around(cls, device: Device, qubits: Iterable[int], separation: int = 1) -> "Ramsey":
        """The experiment for each coupler that touches ``qubits``. A dead one still couples."""
        chosen = set(qubits)
        couplers = sorted({(min(pair), max(pair)) for pair in device if chosen.intersection(pair)})
        batches = batch(device, couplers, max(separation, _SEPARATION))
        known = [t2 for qubit in chosen if (t2 := device.qubits[qubit].t2)]
        longest = min(max(median(known or [math.inf]) / 2, _LONGEST[0]), _LONGEST[1])
        grid = 1e-9
        if device.timing is not None:
            grid = math.lcm(_ALIGNMENT, device.timing.granularity) * device.timing.dt
        delays = tuple(round(math.ceil(step * longest / grid) * grid, 15) for step in _STEPS)
        return cls(tuple(tuple(couplers[i] for i in indices) for indices in batches), delays)

    def label(self, batch: int) -> str:
        """The stem of a batch's file and of its circuits' names."""
        return f"crosstalk{batch + 1}"

    def names(self, batch: int) -> list[str]:
        """Of a batch's circuits. Each ends in a digest, so another design's counts are refused."""
        digest = hashlib.sha256(repr((self.batches[batch], self.delays)).encode()).hexdigest()[:6]
        indices = range(len(self.delays) * len(READINGS))
        return [f"{self.label(batch)}_{index:02}_{digest}" for index in indices]

    def bodies(self, timing: Timing | None) -> Sequence[QuantumCircuit]:
        """The circuits of any one coupler, by delay and then by reading."""
        return _bodies(self.delays, timing and timing.dt)


@lru_cache(maxsize=4)
def _bodies(delays: tuple[float, ...], dt: float | None) -> Sequence[QuantumCircuit]:
    circuits = []
    for delay, (shown, angle) in product(delays, READINGS):
        circuits.append(circuit := QuantumCircuit(2))
        circuit.sx([0, 1])
        circuit.barrier()
        circuit.delay(round(delay / dt) if dt else delay, unit="dt" if dt else "s")
        circuit.barrier()
        circuit.rz(angle, shown)
        circuit.sx(shown)
        circuit.barrier()
    return circuits
