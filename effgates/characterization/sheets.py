"""Sheets: the circuits that play on the same pairs, and whose counts are kept in one file."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit

from effgates.characterization.circuits import probe_bodies
from effgates.characterization.crosstalk.ramsey import READINGS
from effgates.characterization.leakage import leakage_bodies, leakage_depths
from effgates.characterization.parallel import side_by_side
from effgates.characterization.plan import Plan
from effgates.characterization.records import Design, label
from effgates.device import Device, Pair

_BEST_DELAY = 10
"""The depth that the most sensitive Ramsey circuit counts as."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """One round of a batch of pulses, its leakage, or one batch of Ramsey circuits."""

    label: str
    device: Device
    pairs: Sequence[Pair]
    """Pair k is read into bits 2k and 2k + 1."""
    played: Sequence[Pair]
    """Those whose counts are used. The others have gone to a later batch, and rest."""
    names: Sequence[str]
    depths: Sequence[float]
    """How strongly each circuit amplifies a change, as a number of pulses."""
    bodies: Callable[[Pair, list[int]], list[QuantumCircuit]]
    """A pair's part of the circuits with these indices."""

    def circuits(self, indices: Iterable[int]) -> list[QuantumCircuit]:
        """The device's circuits with these indices."""
        if not (wanted := list(indices)):
            return []
        resting = [QuantumCircuit(2)] * len(wanted)
        own = {p: self.bodies(p, wanted) if p in self.played else resting for p in self.pairs}
        return [
            side_by_side(self.device, {pair: own[pair][turn] for pair in own}, self.names[index])
            for turn, index in enumerate(wanted)
        ]


def probe_sheet(plan: Plan, device: Device, design: Design) -> Sheet:
    """The sheet of one round of a batch."""
    tasks = plan.batches[design.batch]
    pairs, played = ([t.pair for t in own] for own in (tasks, plan.current_tasks(design.batch)))

    def bodies(pair: Pair, indices: list[int]) -> list[QuantumCircuit]:
        position = pairs.index(pair)
        return probe_bodies(tasks[position].operation(device), design.probes[position][indices])

    return Sheet(design.label, device, pairs, played, design.names, design.repetitions, bodies)


def leakage_sheets(plan: Plan, device: Device, batch: int) -> list[Sheet]:
    """The sheet that goes with a batch's last round, if the plan measures leakage."""
    if not plan.leakage:
        return []
    tasks = {task.pair: task for task in plan.batches[batch]}
    played = [task.pair for task in plan.current_tasks(batch)]
    stem, depths = f"{label(batch, len(plan.rounds) - 1)}_leakage", leakage_depths()
    digest = hashlib.sha256(repr([plan.seed, [t.key for t in tasks.values()]]).encode()).hexdigest()
    names = [f"{stem}_{index:02}_{digest[:6]}" for index in range(len(depths))]

    def bodies(pair: Pair, indices: list[int]) -> list[QuantumCircuit]:
        every = leakage_bodies([tasks[pair].operation(device)], plan.seed)
        return [every[index] for index in indices]

    return [Sheet(stem, device, list(tasks), played, names, depths, bodies)]


def ramsey_sheets(plan: Plan, device: Device) -> list[Sheet]:
    """A sheet for each batch of couplers, if the plan measures crosstalk."""
    if (ramsey := plan.ramsey) is None:
        return []
    # A delay shows a shift in proportion to its length and to what is left of the fringe.
    lengths = [2 * delay / max(ramsey.delays) for delay in ramsey.delays for _ in READINGS]
    depths = [_BEST_DELAY * length * math.exp(1 - length) for length in lengths]
    latest = {pair: batch for batch, couplers in enumerate(ramsey.batches) for pair in couplers}

    def bodies(pair: Pair, indices: list[int]) -> list[QuantumCircuit]:
        every = ramsey.bodies(device.timing)
        return [every[index] for index in indices]

    return [
        Sheet(
            ramsey.label(batch),
            device,
            couplers,
            [pair for pair in couplers if latest[pair] == batch],
            ramsey.names(batch),
            depths,
            bodies,
        )
        for batch, couplers in enumerate(ramsey.batches)
    ]
