"""A scheduled circuit as the stops of its qubits."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from effgates.compensation._phases import compose
from effgates.compensation.catalogue import ABOUT_Z, MEASURING, UNKNOWN, WAITING, Catalogue
from effgates.compensation.qubits import grid_of, qubit_records
from effgates.compensation.reading import JUMPS, PULSES, Reading, number
from effgates.compensation.records import LONGEST_BLOCK, STOP, Records
from effgates.device import Device
from effgates.errors import InputError
from effgates.scheduling import Step, ticks

_PERIOD = ticks(4e-6)
"""A long wait is cut into runs of about this length, each with echoes of its own..."""
_MOST_CUTS = 256
"""...or into this many."""

_KEEP_GROUND_STATE = frozenset({"rz", "barrier", "measure", "reset"})


class Entry(NamedTuple):
    """An instruction other than a single-qubit gate, or a mere end of runs, in circuit order."""

    step: Step | None
    start: float
    awake: list[int]
    """The qubits that have a stop in it."""


@dataclass
class _Wire:
    earliest: float = 0.0
    asleep: bool = True
    """At the start."""
    rows: list[tuple[float, ...]] = field(default_factory=list)
    """(entry, motion, side, start, stop, the rotations so far) of each stop."""


class Timeline:
    """The records of a circuit.

    Qubits that are not ``awake`` start in |0>, and have no stops until something may excite them.
    """

    def __init__(self, reading: Reading, device: Device, awake: Iterable[int] = ()) -> None:
        self._grid, self._catalogue = grid_of(device), Catalogue(device)
        self._wires = {qubit: _Wire(asleep=False) for qubit in awake}
        self._resting: dict[int, float] = defaultdict(float)
        self._branched = 0.0
        self.entries: list[Entry] = []
        for step, start, marks in zip(reading.steps, reading.starts, reading.marks, strict=True):
            if step.name != PULSES:
                self._read(step, start, marks)
            elif step.qubits[0] not in self._wires:
                self._wake(step.qubits)
        angles = {qubit: reading.angles.get(qubit, []) for qubit in self._wires}
        marks = {qubit: len(own) for qubit, own in angles.items()}
        self._add(None, list(self._wires), UNKNOWN, reading.total, reading.total + 1, marks)

        self.used = list(self._wires)
        self.idle_phases = {
            qubit: sum(own).real
            for qubit, own in reading.angles.items()
            if own and qubit not in marks
        }
        """The ``rz`` of each qubit that stays in |0>."""
        self.qubits, self.couplers = qubit_records(device, self.used)
        self.motions, self.factors = self._catalogue.motions()
        self.stops = self._stops(list(angles.values()))

    def _read(self, step: Step, start: int, marks: Mapping[int, int]) -> None:
        name, qubits, duration, instruction, branches = step
        if name in ("delay", "id"):
            if qubits[0] in self._wires:  # Echoes may fill it, but no gate crosses it.
                for time in (start, start + duration):
                    self._add(None, qubits, WAITING, time, time, marks)
            return
        if name not in _KEEP_GROUND_STATE:
            self._wake(qubits)
        if branches or name in JUMPS:
            everyone = [*qubits, *(qubit for qubit in self._wires if qubit not in qubits)]
            self._add(step, everyone, UNKNOWN, start, start + duration, marks)
            self._branched = start + duration
        elif name != "rx" or number(instruction.params[0]) is None:
            self._add(step, qubits, self._catalogue.number_of(step), start, start + duration, marks)

    def _wake(self, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            if qubit not in self._wires:
                self._wires[qubit] = _Wire(max(self._resting[qubit], self._branched))

    def _add(
        self,
        step: Step | None,
        qubits: Sequence[int],
        motion: int,
        start: float,
        stop: float,
        marks: Mapping[int, int],
    ) -> None:
        awake = [qubit for qubit in qubits if qubit in self._wires]
        for qubit in awake:
            wire = self._wires[qubit]
            if wire.rows or not wire.asleep:
                *_, since, rotations = wire.rows[-1] if wire.rows else (0.0, 0)
                if start - since > 1.5 * _PERIOD:
                    self._cut(qubit, since, start, rotations)
        entry = len(self.entries)
        for side, qubit in enumerate(awake):
            row = entry, motion, side * (motion >= 0), start, stop, marks.get(qubit, 0)
            self._wires[qubit].rows.append(row)
        if len(awake) < len(qubits) and motion != ABOUT_Z:
            self._resting.update(dict.fromkeys(qubits, stop))
        self.entries.append(Entry(step, start, awake))

    def _cut(self, qubit: int, since: float, until: float, rotations: float) -> None:
        """Cut a long wait at times that neighbours share. Its gates stay in the last part."""
        period: float = _PERIOD * math.ceil((until - since) / (_PERIOD * _MOST_CUTS))
        period = math.ceil(period / self._grid) * self._grid
        for index in range(math.ceil(since / period + 0.25), math.ceil(until / period - 0.25)):
            time = index * period
            self._wires[qubit].rows.append((len(self.entries), WAITING, 0, time, time, rotations))
            self.entries.append(Entry(None, time, [qubit]))

    def _stops(self, angles: Sequence[list[complex]]) -> Records:
        wires = list(self._wires.values())
        rows = np.array([row for wire in wires for row in wire.rows]).reshape(-1, 6)
        counts = np.array([len(wire.rows) for wire in wires], dtype=int)
        self.qubits["end"] = np.cumsum(counts)
        self.qubits["first"] = self.qubits["end"] - counts
        self.qubits["earliest"] = [wire.earliest for wire in wires]
        self.qubits["asleep"] = [wire.asleep for wire in wires]

        stops = np.zeros(len(rows), STOP)
        for column, name in enumerate(("instruction", "motion", "side", "start", "stop")):
            stops[name] = rows[:, column]
        stops["qubit"] = np.repeat(np.arange(len(wires)), counts)
        stops["late"], stops["places"], stops["branch"], stops["pending"] = True, 1.0, 1.0, True
        _find_blocks(stops)
        for wire, end in zip(wires, self.qubits["end"], strict=True):
            stops["done"][end - _after_readout(wire) : end] = True
        stops["motion"] %= len(self.motions)
        stops["transfer"] = self.motions["transfer"][stops["motion"], stops["side"]]

        offsets = np.cumsum([0, *map(len, angles)])
        rotations = np.array([angle for own in angles for angle in own], dtype=complex)
        if not np.isfinite(rotations).all():
            raise InputError("every rz needs a finite angle")
        compose(stops, np.r_[0, rows[:, 5].astype(int) + offsets[stops["qubit"]]], rotations)
        return stops


def _after_readout(wire: _Wire) -> int:
    """The number of a qubit's last stops that only wait after a measurement."""
    for count, (_, motion, *_, rotations) in enumerate(reversed(wire.rows[:-1]), 1):
        if rotations != wire.rows[-1][-1] or motion not in (WAITING, MEASURING):
            break
        if motion == MEASURING:
            return count
    return 0


def _find_blocks(stops: Records) -> None:
    (gates,) = np.nonzero(stops["motion"] >= 0)
    gates = gates[np.lexsort((stops["side"][gates], stops["instruction"][gates]))]
    controls, targets = gates.reshape(-1, 2).T
    stops["partner"][controls], stops["partner"][targets] = targets, controls
    controls = np.sort(controls)
    follows = (np.diff(controls) == 1) & (np.diff(stops["partner"][controls]) == 1)
    place = np.arange(len(controls))
    position = place - np.maximum.accumulate(place * np.r_[True, ~follows][: len(place)])
    (first,) = np.nonzero(position % LONGEST_BLOCK == 0)
    stops["block"][controls[first]] = np.diff(np.r_[first, len(controls)])
