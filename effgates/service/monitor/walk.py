"""The drift that the monitor expects: a random walk along the few directions that physics moves.

Only the proportions below matter for long. Each pulse learns its own ``pace``, a factor on them
all, from its counts.
"""

from dataclasses import dataclass

import numpy as np

from effgates.characterization.coefficients import hamiltonian_of
from effgates.characterization.noise import NAMES, weights
from effgates.characterization.paulis import (
    BASIS_MATRICES,
    FLIP,
    LABELS,
    Floats,
    adjoint,
    components,
    evolution,
    flips_control,
)
from effgates.characterization.tasks import Task
from effgates.device import Device
from effgates.service.monitor.belief import PARAMETERS, Belief

HOUR = 3600.0

# Standard deviations after one hour.
_FREQUENCY = 2e3
"""Hertz, for each qubit. It turns the qubit during the pulse and during each sx alike."""
_AMPLITUDE = 1e-3
"""Relative, for each qubit's drive."""
_STARK = 4e-3
"""Radians of ZI. Counts give the Stark phase only modulo 2 pi, so its slope is not known."""
_ELSE = 5e-4
"""Radians, for each published coefficient and each error of sx on its own."""
_RATES = weights(relaxation=0.1, dephasing=0.05, layer_depolarizing=0.05)
"""Relative to the vendor's figures."""
_PROBABILITIES = weights(reads_1_from_0=1e-3, reads_0_from_1=1e-3, depolarizing=5e-5)

_FASTEST_DECAY = 3.0
"""The greatest pace of decay and readout. With more, a loss of contrast could excuse any fit."""

_INSTANTS = (np.arange(16) + 0.5) / 16
_ROLES = ("control", "target")


@dataclass(frozen=True, eq=False)
class Walk:
    """The covariances that an hour adds to a belief, at pace 1."""

    coherent: Floats
    """Of the unitary and the rotations of sx."""
    incoherent: Floats
    """Of decay and readout."""

    def growth(self, seconds: float, pace: float) -> Floats:
        decay = self.incoherent * min(pace, _FASTEST_DECAY) ** 2
        return (self.coherent * pace**2 + decay) * seconds / HOUR


def walk_of(device: Device, task: Task, belief: Belief, reported: Floats) -> Walk:
    """The walk of a pulse, for a vendor that ``reported`` this noise."""
    unitary = FLIP @ belief.unitary if flips_control(belief.unitary) else belief.unitary
    coefficients = hamiltonian_of(unitary, 15)[0]
    # Counts do not show a rotary tone's whole turns, but its drift grows with them.
    schedule = task.pulse.schedule
    tone = sum(play.rotary for play in schedule.plays) if schedule else 0.0
    rotary = tone * (np.array(LABELS) == "IX")
    coefficients = coefficients + 2 * np.pi * np.round((rotary - coefficients) / (2 * np.pi)) * (
        rotary != 0
    )
    partial = evolution(_INSTANTS[:, None] * coefficients)
    # Row P: the d that a little more of P in the Hamiltonian makes.
    responses = components(adjoint(partial) @ BASIS_MATRICES[:15, None] @ partial).mean(axis=1)
    driven = np.where(np.isin(LABELS, ("ZI", "IZ", "ZZ")), 0.0, coefficients - rotary)

    directions = [_direction(_STARK * responses[LABELS.index("ZI")])]
    for role, label, qubit in zip(_ROLES, ("ZI", "IZ"), task.pair, strict=True):
        turn = task.pulse.duration * responses[LABELS.index(label)]
        sx = {f"{role}_detuning": device.qubits[qubit].sx_duration or 0.0}
        directions.append(2 * np.pi * _FREQUENCY * _direction(turn, **sx))
        stronger = (driven if role == "control" else rotary) @ responses
        directions.append(_AMPLITUDE * _direction(stronger, **{f"{role}_overrotation": np.pi / 2}))
    each = np.r_[np.arange(15) < belief.size, weights(overrotation=0.3, detuning=0.3)]
    rows = np.concatenate([directions, np.diag(_ELSE * each)])
    decay = np.r_[np.zeros(15), _RATES * reported + _PROBABILITIES]
    return Walk(rows.T @ rows, np.diag(decay**2))


def _direction(turn: Floats, **noise: float) -> Floats:
    direction = np.zeros(PARAMETERS)
    direction[:15] = turn
    for name, value in noise.items():
        direction[15 + NAMES.index(name)] = value
    return direction
