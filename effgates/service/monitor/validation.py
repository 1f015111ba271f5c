"""A definition against the vendor's gate, gate for gate, by measurement alone.

Each plays equally many of its gates between random single-qubit layers. The layers are drawn so
that the definition predicts the outcome 00, and the score is how often that comes. So decay,
leakage and a wrong definition all lower it, and no model of the noise takes part.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import Gate

from effgates._utils.linalg import ranking, with_fixed_phases
from effgates.characterization.circuits import between_layers
from effgates.characterization.paulis import Floats, Matrices, adjoint, random_unitaries
from effgates.characterization.probes import _layer_angles
from effgates.device import Pair
from effgates.gates import NativeGate
from effgates.service.monitor.recorder import Recorder
from effgates.synthesis import GateSet
from effgates.synthesis.steps import is_dead

SEQUENCES = 3
"""For each of the two gates."""

_LENGTHS = 8, 64
_LOSS = 0.4
"""The vendor's reported error that a sequence adds up: about where the scores differ most."""

_POOL, _TRIALS = 64, 1024
"""Layers to draw from, and sequences drawn. The best leave under 1e-3 outside a product state."""


@dataclass(frozen=True)
class Scores:
    """How often each gate's sequences returned to 00."""

    ours: float
    vendor: float
    stderr: float
    """Of their difference, from shot noise."""
    length: int

    @property
    def passed(self) -> bool:
        return self.ours >= self.vendor

    @property
    def hopeless(self) -> bool:
        """Whether it failed by more than chance explains."""
        return self.vendor - self.ours > 3 * self.stderr

    def __str__(self) -> str:
        return f"{self.ours:.1%} against the vendor's {self.vendor:.1%} after {self.length} gates"


def validate(
    recorder: Recorder,
    candidates: Sequence[tuple[Pair, NativeGate]],
    shots: int,
    rng: np.random.Generator,
) -> list[Scores]:
    """Score each candidate and its pair's vendor gate. Their circuits alternate in one run."""
    lengths, experiments = [], []
    for pair, gate in candidates:
        theirs, error = _reference(recorder.device[pair])
        lengths.append(length := int(np.clip(_LOSS / max(error, 1e-6), *_LENGTHS)))
        both = [
            [between_layers(own, row) for row in sequences(own.to_matrix(), length, rng).tolist()]
            for own in (gate.instruction, theirs)
        ]
        experiments.append((pair, [body for turn in zip(*both, strict=True) for body in turn]))

    scores = []
    for counts, length in zip(recorder.tallies(experiments, shots), lengths, strict=True):
        sides = counts.reshape(SEQUENCES, 2, 4).sum(axis=0)
        totals = sides.sum(axis=1)
        shares = sides[:, 0] / totals
        stderr = math.sqrt(np.sum((shares * (1 - shares) + 1 / totals) / totals))
        scores.append(Scores(float(shares[0]), float(shares[1]), stderr, length))
    return scores


def sequences(unitary: Matrices, length: int, rng: np.random.Generator) -> Floats:
    """Angles (SEQUENCES, length + 1, 2, 3) of layers around ``length`` gates that return to 00.

    Of many random sequences, those that end least entangled are closed by single-qubit gates. That
    needs no inverse, which would take more of one gate than of the other.
    """
    pool = random_unitaries(rng, (_POOL, 2), 2)
    cycles = unitary @ np.einsum("nab,ncd->nacbd", pool[:, 1], pool[:, 0]).reshape(-1, 4, 4)
    drawn = rng.integers(_POOL, size=(_TRIALS, length))
    states = cycles[drawn[:, 0], :, 0]
    for column in drawn.T[1:]:
        states = np.einsum("nij,nj->ni", cycles[column], states)
    concurrences = np.abs(states[:, 0] * states[:, 3] - states[:, 1] * states[:, 2])
    best = ranking(concurrences)[:SEQUENCES]
    target, _, control = np.linalg.svd(states[best].reshape(-1, 2, 2))
    last = adjoint(with_fixed_phases(np.stack([control.swapaxes(1, 2), target], axis=1)))
    return _layer_angles(np.concatenate([pool[drawn[best]], last[:, None]], axis=1))


def _reference(gates: GateSet) -> tuple[Gate, float]:
    """The vendor's best fixed gate and its error, or else a family at its largest angle."""
    fixed = [gate for gate in gates if isinstance(gate, NativeGate) and not is_dead(gate)]
    if fixed:
        best = min(fixed, key=lambda gate: gate.error or 0.0)
        return best.instruction, best.error or 0.0
    family = next(gate for gate in gates if not isinstance(gate, NativeGate))
    angle = family.angle_range[1]
    return family.instruction(angle), family.error_at(angle) or 0.0
