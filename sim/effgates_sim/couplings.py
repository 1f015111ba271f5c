"""Static ZZ as a few events on each coupler, from the schedules that its two qubits play.

The generator is zeta times the integral of n(t) n(t), each in its qubit's toggling frame. Every
term of it belongs to one epoch of each qubit, and is applied while both are in those epochs. So an
echo or a rotary tone acts as it is played, and a pulse remains one event.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from effgates._utils.paulis import PAULI_PAIRS
from effgates.device import Pair
from effgates.scheduling import TICK, ticks
from effgates_sim.events import Event, Instant
from effgates_sim.model import Array, Model
from effgates_sim.traces import overlap
from effgates_sim.tracks import Track

_MOST_PHASE = 0.6
"""Terms are summed into one event while zeta times their time is below this..."""
_LONGEST = ticks(2e-6)
"""...and their time below this, since ZZ does not commute with decay either."""

_NEGLIGIBLE = 3e-3
"""Radians, or 1e-5 in fidelity. To save an event, a term may lose this much."""

Epochs = tuple[int, int]


@dataclass(slots=True)
class _Sum:
    """Coefficients of Pauli products, over zeta, from terms that last ``length`` up to ``stop``."""

    terms: Array
    length: float
    stop: int


def coupling_events(
    instants: Sequence[Instant],
    zz: Mapping[Pair, float],
    model: Model,
    awake: Iterable[int],
) -> dict[int, list[Event]]:
    """The events to put before each of the sorted ``instants``, by its place, or after the last."""
    partners = defaultdict(set)
    for a, b in zz:
        partners[a].add(b)
        partners[b].add(a)
    excited = set(awake)
    tracks = {q: Track(q, others, model, awake=q in excited) for q, others in partners.items()}
    for place, instant in enumerate(instants):
        for qubit in instant.event.qubits:
            if qubit in tracks:
                tracks[qubit].add(place, instant)
    finish = {edge: max(tracks[qubit].time or 0 for qubit in edge) for edge in zz}
    for track in tracks.values():
        track.rest(max(finish.values()))

    times, found = [instant.time for instant in instants], []
    for edge, rate in zz.items():
        coupler = _Coupler(tracks[edge[0]], tracks[edge[1]], rate * TICK)
        coupler.integrate(edge[1], finish[edge])
        found += [(place, rank, edge, terms) for place, rank, terms in coupler.placed(times)]
    found.sort(key=lambda entry: entry[:3])
    generators = np.reshape([entry[3] for entry in found], (-1, 16)) @ PAULI_PAIRS.reshape(16, 16)
    values, vectors = np.linalg.eigh(generators.reshape(-1, 4, 4))
    unitaries = vectors * np.exp(-1j * values)[:, None] @ vectors.conj().swapaxes(1, 2)
    events = defaultdict(list)
    for (place, _, edge, _), unitary in zip(found, unitaries, strict=True):
        events[place].append(Event("coupling", edge, unitary))
    return events


class _Coupler:
    """The terms of one coupler, by the epochs in which they act."""

    def __init__(self, first: Track, second: Track, rate: float) -> None:
        self._first, self._second, self._rate = first, second, rate
        self._longest = min(_MOST_PHASE / abs(rate), _LONGEST)
        self._bounds = [-1, *sorted({*first.ends, *second.ends})]
        # The pairs of epochs that the order of the events goes through.
        self._sums: dict[Epochs, list[_Sum]] = {
            (bisect_left(first.ends, bound + 1), bisect_left(second.ends, bound + 1)): []
            for bound in self._bounds
        }

    def integrate(self, second_qubit: int, finish: int) -> None:
        """Gather the terms of all times up to ``finish``."""
        ours, theirs = iter(self._first.spans), iter(self._second.spans)
        a, b = next(ours, None), next(theirs, None)
        while a and b:
            start, stop = max(a.start, b.start), min(a.stop, b.stop, finish)
            if stop > start and a.partner != second_qubit:
                a0, a1 = ((time - a.start) / (a.stop - a.start) for time in (start, stop))
                b0, b1 = ((time - b.start) / (b.stop - b.start) for time in (start, stop))
                length = (stop - start) / max(len(a.sides), len(b.sides))
                for i, left, one in a.sides:
                    for j, right, other in b.sides:
                        terms = left.T @ overlap(one, a0, a1, other, b0, b1) @ right
                        self._add((i, j), terms * (stop - start), length, stop)
            if a.stop <= b.stop:
                a = next(ours, None)
            else:
                b = next(theirs, None)

    def placed(self, times: Sequence[int]) -> Iterator[tuple[int, float, Array]]:
        """Each generator after its event's place and its rank there."""
        self._close_gaps()
        own = set(self._first.ends) & set(self._second.ends)
        highs = [*self._bounds[1:], len(times)]
        for low, high, sums in zip(self._bounds, highs, self._sums.values(), strict=True):
            for item in sums:
                place, rank = (
                    min(max(bisect_left(times, item.stop), low + 1), high),
                    item.stop + 0.0,
                )
                # Next to a pulse on this coupler, an event costs nothing.
                if item.length <= self._longest:
                    if item is sums[0] and low in own:
                        place, rank = low + 1, -np.inf
                    elif item is sums[-1] and high in own:
                        place, rank = high, np.inf
                terms = self._first.frame(place) @ item.terms @ self._second.frame(place).T
                yield place, rank, self._rate * terms

    def _add(self, epochs: Epochs, terms: Array, length: float, stop: int) -> None:
        sums = self._sums.get(epochs)
        if sums is None:
            self._project(epochs, terms, stop)
        elif sums and (sums[-1].stop == stop or sums[-1].length + length <= self._longest):
            last = sums[-1]
            last.terms += terms
            last.length += length if stop > last.stop else 0
            last.stop = stop
        else:
            sums.append(_Sum(terms, length, stop))

    def _project(self, epochs: Epochs, terms: Array, stop: int) -> None:
        """Of two simultaneous pulses one comes first, so one pair of their epochs never occurs.

        Its terms go through either pulse as far as they can, less what would go through both.
        """
        i, j = epochs
        k = min((a for a, b in self._sums if b == j), key=lambda a: abs(a - i))
        m = min((b for a, b in self._sums if a == i), key=lambda b: abs(b - j))
        moved, right = self._first.carried(i, k) @ terms, self._second.carried(j, m).T
        self._add((k, j), moved.copy(), 0, stop)
        if (k, m) in self._sums:
            self._add((i, m), terms @ right, 0, stop)
            self._add((k, m), -moved @ right, 0, stop)

    def _close_gaps(self) -> None:
        """Move what lies between a pulse of each qubit through one of them, if that keeps it.

        A control's Z passes through its pulse, so this mostly succeeds unless both are targets.
        """
        cells = list(self._sums.items())
        for (early, ahead), ((i, j), sums), (late, behind) in zip(
            cells, cells[1:], cells[2:], strict=False
        ):
            if (late[0] - early[0], late[1] - early[1]) != (1, 1) or len(sums) != 1:
                continue
            if not (ahead and behind) or sums[0].length > self._longest:
                continue
            terms = sums[0].terms
            joint = terms.copy()
            joint[0] = joint[:, 0] = 0
            (k, by_first), (m, by_second) = (
                ((early[0], ahead[-1]), (late[1], behind[0]))
                if early[1] == j
                else ((late[0], behind[0]), (early[1], ahead[-1]))
            )
            left, right = self._first.carried(i, k), self._second.carried(j, m).T
            options = [
                (np.linalg.norm(joint - left.T @ left @ joint), by_first, left @ joint),
                (np.linalg.norm(joint - joint @ right @ right.T), by_second, joint @ right),
            ]
            lost, goal, moved = options[int(options[1][0] < 0.999 * options[0][0])]
            if lost * abs(self._rate) < _NEGLIGIBLE:
                goal.terms += moved
                by_first.terms[0] += terms[0]
                by_second.terms[1:, 0] += terms[1:, 0]
                sums.clear()
