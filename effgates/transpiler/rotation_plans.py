"""Choose the gates for a two-qubit rotation whose angle is not known yet.

Rotations about one axis add, so a plan is a list of motifs whose intervals of angles add up to an
interval that holds the rotation's.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from qiskit.circuit.library import RZXGate

from effgates.gates import GateFamily
from effgates.synthesis import GateSet
from effgates.synthesis.emission.circuits import gate_table
from effgates.synthesis.steps import is_dead
from effgates.transpiler.parameter_ranges import Interval

SLACK = 1e-14
"""How far rounding may take an angle past the end of a motif's interval."""

QUARTER_TURN = math.pi / 2

_WIDEST = 2.4
"""The closed form is ill-conditioned at pi, and no plan needs a motif beyond pi/2."""
_LEAST_DIFFERENCE = 1e-4
"""Two gates nearer in angle than this do what two equal gates do."""
_TIE = 1e-9


@dataclass(frozen=True)
class Motif:
    """Gates that make rzx at any angle from ``low`` to ``high``."""

    low: float
    high: float
    cost: float
    angles: tuple[float, ...] = ()
    """Of one or two fixed rotations."""
    family: int | None = None
    """Or the index of a family in the gate set."""
    signed: bool = False
    """The family plays the angle's magnitude, and single-qubit gates supply its sign."""


@dataclass(frozen=True)
class RotationPlan:
    """Motifs for the angle ``sign * t - half_turns * pi``, or for t folded into [-pi/2, pi/2]."""

    motifs: tuple[Motif, ...]
    sign: int = 1
    half_turns: int = 0
    folded: bool = False

    @property
    def cost(self) -> float:
        return sum(motif.cost for motif in self.motifs)


def plan_rotation(gates: GateSet, interval: Interval | None) -> RotationPlan:
    """The cheapest plan. Of equals it takes one that holds for every angle."""
    plans = list(_plans(gates, interval))
    least = min(plan.cost for plan in plans)
    return next(plan for plan in plans if plan.cost <= least * (1 + _TIE))


def _plans(gates: GateSet, interval: Interval | None) -> Iterator[RotationPlan]:
    motifs = _motifs(gates, QUARTER_TURN)
    yield from (RotationPlan((motif,)) for motif in motifs if math.isinf(motif.high))
    yield from (
        RotationPlan(cover, folded=True) for cover in _covers(motifs, -QUARTER_TURN, QUARTER_TURN)
    )
    if interval is None or interval[1] - interval[0] > math.pi:
        return
    for sign in (1, -1):
        low, high = sorted(sign * end for end in interval)
        nearest = round((low + high) / (2 * math.pi))
        for half_turns in (nearest, nearest - 1, nearest + 1):
            ends = low - half_turns * math.pi, high - half_turns * math.pi
            reach = max(map(abs, ends))
            if reach <= math.pi:
                covers = _covers(_motifs(gates, reach), *ends)
                yield from (RotationPlan(cover, sign, half_turns) for cover in covers)


def _covers(motifs: list[Motif], low: float, high: float) -> Iterator[tuple[Motif, ...]]:
    """Copies of one motif, alone or with one other, that reach from ``low`` to ``high``."""
    finite = [motif for motif in motifs if math.isfinite(motif.high)]
    for main in (motif for motif in finite if motif.low < motif.high):
        for others in ((), *((motif,) for motif in finite)):
            below = low - sum(motif.low for motif in others) + SLACK
            above = high - sum(motif.high for motif in others) - SLACK
            copies = max(
                1,
                math.ceil(above / main.high) if main.high > 0 else 0,
                math.ceil(below / main.low) if main.low < 0 else 0,
            )
            if copies < 1000 and copies * main.low <= below and copies * main.high >= above:
                yield (main,) * copies + others


def _motifs(gates: GateSet, reach: float) -> list[Motif]:
    """What the gate set offers for angles up to ``reach`` in size."""
    angles = {QUARTER_TURN}
    motifs = []
    for index, gate in enumerate(gates.gates):
        if is_dead(gate):
            continue
        if isinstance(gate, GateFamily):
            low, high = gate.angle_range
            if gate.pulses is None:  # A pulse cannot wait for its angle.
                motifs += _family_motifs(gates, index, reach)
            sizes = np.abs(np.clip([reach / 2, -reach / 2, QUARTER_TURN, -QUARTER_TURN], low, high))
            angles.update(size for size in sizes.tolist() if 0 < size < QUARTER_TURN)
        elif (angle := gate_table(gates).axis_angles[index]) and angle < QUARTER_TURN - SLACK:
            angles.add(angle)
    # Synthesis makes each fixed rotation: from its own gate, and pi/2 from whatever there is.
    sizes_ = sorted(angles)
    costs = gates.synthesize_many([RZXGate(size).to_matrix() for size in sizes_]).costs.tolist()
    fixed = [Motif(size, size, cost, (size,)) for size, cost in zip(sizes_, costs, strict=True)]
    for small, large in combinations_with_replacement(fixed, 2):
        pair, cost = (small.high, large.high), small.cost + large.cost
        high = min(sum(pair), _WIDEST)
        if small.high == QUARTER_TURN:
            motifs.append(Motif(-math.inf, math.inf, cost, pair))
        elif small is large:
            motifs.append(Motif(-high, high, cost, pair))
        elif large.high - small.high > _LEAST_DIFFERENCE:
            motifs.append(Motif(large.high - small.high, high, cost, pair))
    return motifs + fixed


def _family_motifs(gates: GateSet, index: int, reach: float) -> list[Motif]:
    family = gates.gates[index]
    assert isinstance(family, GateFamily)
    low, high = family.angle_range
    widest = max(np.clip([reach, -reach], low, high).tolist(), key=abs)
    if gates.cost == "error":
        cost = (family.error_at(widest) or 0.0) + gates.local_error
    else:
        cost = family.duration_at(widest) + gates.local_duration
    motifs = [Motif(low, high, cost, family=index)]
    if low <= 0 < high:
        # The sign takes single-qubit pulses, so it loses a tie.
        motifs.append(Motif(-high, high, cost * (1 + 1000 * _TIE), family=index, signed=True))
    return motifs
