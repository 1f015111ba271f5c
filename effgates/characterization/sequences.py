"""Sequences: any circuits of single-qubit gates and one pulse, as tapes for the likelihood.

Probes repeat one layer between their pulses. A sequence has whatever gates its author chose, each
as the ``rz``, ``sx`` and ``x`` that play it, and may read only one of its qubits.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates.characterization import tape
from effgates.characterization.paulis import Floats
from effgates.characterization.probes import Probes


class Operation(NamedTuple):
    """A gate on qubit 0 or 1. The qubit of a pulse is the one that it takes as its control."""

    name: Literal["rz", "sx", "x", "pulse"]
    qubit: int = 0
    angle: float = 0.0


@dataclass(frozen=True, eq=False)
class Sequences:
    """C circuits on one pair."""

    operations: tuple[Sequence[Operation], ...]
    measured: NDArray[np.bool_]
    """(C, 2): whether the control and the target are read."""
    repetitions: NDArray[np.int64]
    steps: NDArray[np.uint8]
    angles: Floats
    """The steps of all tapes, and the angle that the circuit adds to each."""
    bounds: NDArray[np.int64]
    """(C, 2): where each circuit's tape starts and stops."""

    @classmethod
    def of(cls, operations: Iterable[Sequence[Operation]], measured: Any = True) -> "Sequences":
        """Write the tape of each list of operations."""
        listed = tuple(operations)
        tapes = [_tape(own) for own in listed]
        stops = np.cumsum([len(own) for own in tapes])
        steps, angles = np.concatenate([np.reshape(own, (-1, 2)) for own in tapes]).T
        return cls(
            listed,
            np.full((len(listed), 2), measured, dtype=bool),
            np.array([sum(item.name == "pulse" for item in own) for own in listed], dtype=np.int64),
            steps.astype(np.uint8),
            np.array(angles, dtype=float),
            np.stack([np.r_[0, stops[:-1]], stops], axis=1).astype(np.int64),
        )

    @classmethod
    def from_probes(cls, probes: Probes) -> "Sequences":
        """The same circuits, gate by gate."""
        circuits, pulse = [], [Operation("pulse")]
        for angles, depth, interleaved in zip(
            probes.angles.tolist(), probes.repetitions.tolist(), probes.interleaved, strict=True
        ):
            first, repeated, last = map(_layer, angles)
            cycle = repeated + pulse if interleaved else pulse
            circuits.append(first + pulse * min(depth, 1) + cycle * (depth - 1) + last)
        return cls.of(circuits)

    @property
    def possible(self) -> NDArray[np.bool_]:
        """(C, 4): the outcomes that a circuit can give. A qubit that is not read counts as 0."""
        return self.folds.sum(axis=1) > 0

    @property
    def folds(self) -> Floats:
        """(C, 4, 4): from the outcome of both qubits to the one that is recorded."""
        return np.eye(4)[np.arange(4) & (self.measured @ [1, 2])[:, None]]

    def with_frames_ignored(self) -> "Sequences":
        """What is played if each ``rz`` only turns the phases of later single-qubit gates.

        The pulse then acts in the frames of the start, as R U R^dagger with R all ``rz`` so far.
        """
        circuits = []
        for own in self.operations:
            frames, played = [0.0, 0.0], []
            for item in own:
                frames[item.qubit] += item.angle
                if item.name == "pulse":
                    played += [Operation("rz", qubit, -frames[qubit]) for qubit in (0, 1)]
                    played += [item, *(Operation("rz", qubit, frames[qubit]) for qubit in (0, 1))]
                else:
                    played.append(item)
            circuits.append(played)
        return Sequences.of(circuits, self.measured)

    def __len__(self) -> int:
        return len(self.bounds)

    def __getitem__(self, index: Any) -> "Sequences":
        rows = np.arange(len(self))[index]
        return Sequences(
            tuple(self.operations[row] for row in rows),
            self.measured[rows],
            self.repetitions[rows],
            self.steps,
            self.angles,
            self.bounds[rows],
        )


def _layer(angles: list[list[float]]) -> list[Operation]:
    return [
        item
        for qubit, own in enumerate(angles)
        for item in [
            item
            for angle in own
            for item in (Operation("sx", qubit), Operation("rz", qubit, angle))
        ][1:]
    ]


def _tape(operations: Sequence[Operation]) -> list[tuple[int, float]]:
    """Each step with its angle. Between two pulses, the qubits' gates play side by side."""
    steps: list[tuple[int, float]] = []
    played: tuple[list[tuple[str, float]], ...] = ([], [])
    turns, pulses = [0.0, 0.0], 0
    for item in (*operations, None):
        if item is not None and item.name == "rz":
            turns[item.qubit] += item.angle
        elif item is not None and item.name != "pulse":
            played[item.qubit].append((item.name, turns[item.qubit]))
            turns[item.qubit] = 0.0
        else:
            for moment in zip_longest(*played, fillvalue=("", 0.0)):
                steps += _moment(moment)
            steps += [(tape.RZ[qubit], turns[qubit]) for qubit in (0, 1) if turns[qubit]]
            played, turns = ([], []), [0.0, 0.0]
            if item is not None:
                swap = tape.SWAP * item.qubit
                steps += [(step, 0.0) for step in (*swap, *tape.NOISY_PULSE, *swap)]
                pulses += 1
    return steps + [(step, 0.0) for step in tape.LEAK * pulses]


def _moment(gates: Sequence[tuple[str, float]]) -> list[tuple[int, float]]:
    """Each qubit's ``rz`` and then its ``sx`` or ``x``, in the middle of their time."""
    turns = (0.0, *(turn for _, turn in gates))
    drives = [step for qubit, (name, _) in enumerate(gates) for step in tape.DRIVES[name][qubit]]
    return [
        *zip(tape.HALF_IDLE, turns, strict=True),
        *((step, 0.0) for step in (*drives, *tape.HALF_IDLE)),
    ]
