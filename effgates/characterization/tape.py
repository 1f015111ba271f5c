"""A noisy probe as a tape of elementary steps on the 16 Pauli components of a state.

Each step has a sparse generator G. A rotation applies exp(value G) and a decay applies
1 + value G, where value = offset + (one of the probe's angles) + weight x (a noise parameter).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner
from effgates.characterization.noise import NAMES
from effgates.characterization.paulis import BASIS, BASIS_MATRICES, Floats

ROTATION, DECAY, PULSE = range(3)

_ROLES = ("control", "target")


def _on(qubit: int, letter: str) -> int:
    return BASIS.index(letter + "I" if qubit == 0 else "I" + letter)


def _planes(generator: int) -> list[list[int]]:
    """The four pairs (i, j) in which a rotation about a Pauli turns component i toward j."""
    commutators = (
        BASIS_MATRICES[generator] @ BASIS_MATRICES - BASIS_MATRICES @ BASIS_MATRICES[generator]
    )
    rates = np.einsum("jab,iba->ij", BASIS_MATRICES, -0.5j * commutators).real
    return np.argwhere(rates > 1).tolist()


def _shrink(qubit: int, **rates: float) -> Floats:
    return -np.diag([rates.get(label[qubit], 0.0) for label in BASIS])


def _relaxation(qubit: int) -> Floats:
    generator = _shrink(qubit, X=0.5, Y=0.5, Z=1.0)
    for row, label in enumerate(BASIS):
        if label[qubit] == "Z":
            generator[row, BASIS.index(label[:qubit] + "I" + label[qubit + 1 :])] = 1.0
    return generator


def _depolarizing() -> Floats:
    return -np.diag([float(label != "II") for label in BASIS])


def _leakage(qubit: int) -> Floats:
    """A leaked qubit ignores later gates and reads as 1; its partner is left at random."""
    generator = _depolarizing()
    generator[_on(qubit, "Z"), BASIS.index("II")] = -1.0
    return generator


_DECAYS = {"depolarizing": _depolarizing()}
for _qubit, _role in enumerate(_ROLES):
    _DECAYS[f"{_role}_layer_depolarizing"] = _shrink(_qubit, X=1.0, Y=1.0, Z=1.0)
    _DECAYS[f"{_role}_relaxation"] = _relaxation(_qubit)
    _DECAYS[f"{_role}_dephasing"] = _shrink(_qubit, X=1.0, Y=1.0)
    _DECAYS[f"{_role}_leakage"] = _leakage(_qubit)


class _Step(NamedTuple):
    kind: int
    generator: int
    parameter: int = 0
    weight: float = 1.0
    angle: int = -1
    offset: float = 0.0


def _decay(name: str) -> _Step:
    return _Step(DECAY, list(_DECAYS).index(name), NAMES.index(name))


def _layer(layer: int) -> list[_Step]:
    """Detuning and static ZZ act half before each sx and half after it."""
    steps = []
    for position, weight in enumerate((0.5, 1.0, 0.5)):
        steps.append(_Step(ROTATION, BASIS.index("ZZ"), NAMES.index("static_zz"), weight))
        for qubit, role in enumerate(_ROLES):
            angle = 6 * layer + 3 * qubit + position
            detuning = NAMES.index(f"{role}_detuning")
            steps.append(_Step(ROTATION, _on(qubit, "Z"), detuning, weight, angle))
            if position < 2:
                overrotation = NAMES.index(f"{role}_overrotation")
                steps.append(_Step(ROTATION, _on(qubit, "X"), overrotation, offset=np.pi / 2))
    return steps + [_decay(f"{role}_layer_depolarizing") for role in _ROLES]


_PULSE_DECAYS = [f"{role}_{kind}" for role, kind in product(_ROLES, ("relaxation", "dephasing"))]
_SEGMENTS = [
    _layer(0),
    _layer(1),
    [_Step(PULSE, 0), *map(_decay, [*_PULSE_DECAYS, "depolarizing"])],
    _layer(2),
    [_decay(f"{role}_leakage") for role in _ROLES],
]
_REPEATED_LAYER, _PULSE, _LAST_LAYER, _LEAK, _END = np.cumsum(list(map(len, _SEGMENTS))).tolist()

_STEPS = [step for segment in _SEGMENTS for step in segment]
PROBE_STEPS = len(_STEPS)
"""Probes use the steps before this one. Those after it are for sequences of any gates."""


def _added(*steps: _Step) -> tuple[int, ...]:
    _STEPS.extend(steps)
    return tuple(range(len(_STEPS) - len(steps), len(_STEPS)))


def _drive(qubit: int, quarters: int) -> tuple[int, ...]:
    """``sx`` or ``x``: one pulse, with half the depolarizing of a layer."""
    overrotation = NAMES.index(f"{_ROLES[qubit]}_overrotation")
    return _added(
        _Step(ROTATION, _on(qubit, "X"), overrotation, quarters, offset=quarters * np.pi / 2),
        _decay(f"{_ROLES[qubit]}_layer_depolarizing")._replace(weight=0.5),
    )


NOISY_PULSE, LEAK = tuple(range(_PULSE, _LAST_LAYER)), tuple(range(_LEAK, _END))
HALF_IDLE = _added(*(step for step in _layer(0)[:4] if not step.offset))
"""Static ZZ, and the detuning of each qubit, over half the time of an ``sx``."""
RZ = _added(*(_Step(ROTATION, _on(qubit, "Z"), weight=0.0) for qubit in (0, 1)))
SWAP = _added(*(_Step(ROTATION, BASIS.index(2 * a), weight=0.0, offset=np.pi / 2) for a in "XYZ"))
DRIVES = {"sx": (_drive(0, 1), _drive(1, 1)), "x": (_drive(0, 2), _drive(1, 2)), "": ((), ())}

# Unsigned indices spare the kernel its checks for negative ones.
_COLUMNS = list(zip(*_STEPS, strict=True))
KIND, GENERATOR, PARAMETER = (np.array(column, dtype=np.uint8) for column in _COLUMNS[:3])
WEIGHT, ANGLE, OFFSET = (np.array(column) for column in _COLUMNS[3:])

PLANES = np.array([_planes(generator) for generator in range(15)], dtype=np.uint8)

# A decay's generator is a diagonal, and entries (row, column) that feed from undecaying columns.
DIAGONAL = np.array([np.diag(generator) for generator in _DECAYS.values()])
_FEEDS = np.array([matrix - np.diag(np.diag(matrix)) for matrix in _DECAYS.values()])
FEED_BOUNDS = np.cumsum([0, *np.count_nonzero(_FEEDS, axis=(1, 2))]).astype(np.uint8)
FEED_ROW, FEED_COLUMN = (index.astype(np.uint8) for index in np.nonzero(_FEEDS)[1:])
FEED_RATE = _FEEDS[np.nonzero(_FEEDS)]

MEASURED = np.array([[BASIS.index(c + t) for t in "IZ"] for c in "IZ"], dtype=np.uint8)
"""The components that a measurement sees, by the power of Z on the control and on the target."""

READOUT = 15 + NAMES.index("control_reads_1_from_0")
"""The first of the four readout columns of a Jacobian."""


@inner
def write_order(repetitions: int, interleaved: bool, order: NDArray[np.uint8]) -> int:
    """List a probe's steps in time order, and return their number."""
    length = 0
    for part in range(2 * repetitions + 2):
        if part == 0:
            start, stop = 0, _REPEATED_LAYER
        elif part <= repetitions:
            start, stop = _REPEATED_LAYER if interleaved and part > 1 else _PULSE, _LAST_LAYER
        elif part == repetitions + 1:
            start, stop = _LAST_LAYER, _LEAK
        else:
            start, stop = _LEAK, _END
        for step in range(start, stop):
            order[length] = step
            length += 1
    return length
