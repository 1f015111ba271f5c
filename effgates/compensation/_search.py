"""Coordinate descent on the choices that leave the circuit's operator and duration alone.

Each move is kept if it lowers the estimated infidelity of the stretch of time around it, and each
stretch is bounded, so the time is linear in the circuit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from effgates._utils.jit import inner, kernel
from effgates.compensation._residual import locate, residual
from effgates.compensation._runs import ROUNDING, lay_out, opening
from effgates.compensation._vectors import matrix, product, store_matrix
from effgates.compensation.records import GATE, LONGEST_BLOCK, MOST_ECHOES, Records

_MARGIN = 600e3
"""Ticks before and after a move in which errors may cancel against it: about one gate."""
_WORTHWHILE = 2e-6
"""The least gain in fidelity for which a move is kept."""
_PLACES = ((1.0, 1.0), (0.0, 0.0), (0.0, 1.0), (0.5, 0.5), (0.0, 0.5), (0.5, 1.0), (0.25, 0.75))


class Search(NamedTuple):
    stops: Records
    qubits: Records
    couplers: Records
    motions: Records
    saved: Records
    """Room for the stops that a move changes."""
    nothing: Records
    """An empty array of corrections."""


@kernel
def start(stops: Records, qubits: Records, motions: Records) -> int:
    """Lay out every run as it was compiled. Returns a stop whose pulses do not fit, or -1."""
    for index in range(len(stops)):
        if not lay_out(stops, index, qubits, motions):
            return index
    return -1


@kernel
def improve(search: Search, order: Any, mirrors: Any, swapping: bool) -> None:
    """One sweep over the stops in ``order``. ``mirrors`` holds (before, after) for each stop."""
    stops = search.stops
    for index in order:
        stop = stops[index]
        if search.motions[stop.motion].kind != GATE:
            _choose_pulses(search, index)
        elif stop.side == 0:
            _choose_pulses(search, index)
            _choose_pulses(search, stop.partner)
            if stop.block > 1:
                _choose_frames(search, index, stop.block, mirrors, swapping)
            _choose_frames(search, index, np.int64(1), mirrors, np.bool_(False))


@inner
def _cost(search: Search, a: int, b: int, count: int, start: float, end: float) -> float:
    """The infidelity around ``count`` stops from ``a`` and, unless it is negative, from ``b``."""
    stops, qubits, couplers = search.stops, search.qubits, search.couplers
    total = 0.0
    for index in (a, b):
        if index < 0:
            continue
        for offset in range(count):
            total += stops[index + offset].price
        qubit = qubits[stops[index].qubit]
        for number in range(qubit.first_coupler, qubit.end_coupler):
            other, rate = couplers[number].other, couplers[number].rate
            if index == a or other != stops[a].qubit:
                total += residual(
                    stops, search.motions, qubit, qubits[other], rate, start, end, search.nothing
                )
    return total


@inner
def _since(search: Search, index: int) -> float:
    """When a stop's run begins to matter."""
    stop = search.stops[index]
    qubit = search.qubits[stop.qubit]
    if qubit.asleep and index == qubit.first:
        return stop.ends[0] - _MARGIN
    return opening(search.stops, index, qubit)


@inner
def _choose_frames(search: Search, a: int, gates: int, mirrors: Any, swapping: bool) -> None:
    """The frames around some consecutive gates of a pair, and their place in their slack."""
    stops, motions, saved = search.stops, search.motions, search.saved
    b = stops[a].partner
    start = min(_since(search, a), _since(search, b)) - _MARGIN
    end = max(stops[a + gates].start, stops[b + gates].start) + _MARGIN
    best = _cost(search, a, b, gates + 1, start, end)
    frames = motions[stops[a].motion].frames
    length, grid = stops[a].stop - stops[a].start, search.qubits[stops[a].qubit].grid
    changed = True
    for move in range(-1 if swapping else 0, frames + 8):
        shift = 0.0
        if move >= frames:
            shift = _shift(search, a, b, gates, move - frames, length)
            shift = math.copysign(math.floor(abs(shift) / grid + 1e-3) * grid, shift)
            if shift == 0:
                continue
        if changed:
            for offset in range(gates + 1):
                saved[offset], saved[LONGEST_BLOCK + 1 + offset] = (
                    stops[a + offset],
                    stops[b + offset],
                )
        fits = True
        for first in (a, b):
            for index in range(first, first + gates):
                stop = stops[index]
                motion = motions[stop.motion]
                if move < 0:
                    _reframe(stops, index, mirrors[index, 0], mirrors[index, 1])
                elif move >= frames:
                    stop.start, stop.stop = stop.start + shift, stop.stop + shift
                    if index > first:
                        for echo in range(stop.echoes):
                            stop.echo_starts[echo] += shift
                elif move < motion.frames:
                    side = stop.side
                    _reframe(stops, index, motion.before[move, side], motion.after[move, side])
            for index in range(first, first + gates + 1):
                fits = fits and _refit(search, index)
        cost = _cost(search, a, b, gates + 1, start, end) if fits else math.inf
        changed = cost < best - _WORTHWHILE
        if changed:
            best = cost
        else:
            for offset in range(gates + 1):
                stops[a + offset], stops[b + offset] = (
                    saved[offset],
                    saved[LONGEST_BLOCK + 1 + offset],
                )


@inner
def _reframe(stops: Records, index: int, before: Any, after: Any) -> None:
    leading, trailing = stops[index].rotation, stops[index + 1].rotation
    store_matrix(leading, product(matrix(before), matrix(leading)))
    store_matrix(trailing, product(matrix(trailing), matrix(after)))


@inner
def _shift(search: Search, a: int, b: int, gates: int, move: int, length: float) -> float:
    """Earlier and later in turn, by a gate's length, a half, a quarter and an eighth, or less."""
    offset = gates if move % 2 else 0
    slack = min(_spare(search, a + offset), _spare(search, b + offset))
    step = length / 2 ** (move // 2)
    if move >= 2 and slack <= step:
        return 0.0  # A longer step has tried the whole slack.
    return min(step, slack) * (1 if move % 2 else -1)


@inner
def _spare(search: Search, index: int) -> float:
    """The idle time of a run."""
    stop = search.stops[index]
    spare = stop.start - opening(search.stops, index, search.qubits[stop.qubit])
    for pulse in range(stop.pulses):
        spare -= stop.ends[2 * pulse + 1] - stop.ends[2 * pulse]
    return max(spare, 0.0)


@inner
def _refit(search: Search, index: int) -> bool:
    """Lay a changed run out, with its echoes moved inside it or left out if need be."""
    stops, stop = search.stops, search.stops[index]
    qubit = search.qubits[stop.qubit]
    for attempt in range(4):
        if lay_out(stops, index, search.qubits, search.motions):
            return True
        if stop.echoes == 0:
            break
        if attempt == 0:
            stop.echo_starts[0] = max(stop.echo_starts[0], opening(stops, index, qubit))
            last = stop.echoes - 1
            stop.echo_starts[last] = min(stop.echo_starts[last], stop.start - qubit.width)
        elif attempt == 1:
            stop.late = not stop.late
        else:
            stop.echoes = 0
    return False


@inner
def _choose_pulses(search: Search, index: int) -> None:
    """The echoes of a run, and where its own pulses stand."""
    stops, stop = search.stops, search.stops[index]
    qubit = search.qubits[stop.qubit]
    opens, width = opening(stops, index, qubit), qubit.width
    if qubit.asleep and index == qubit.first:
        return
    roomy = _spare(search, index) + stop.echoes * width > width - ROUNDING
    if not roomy and stop.pulses < 2:
        return
    search.saved[0] = stop
    best = _cost(search, index, np.int64(-1), np.int64(1), opens - _MARGIN, stop.start + _MARGIN)
    if stop.pulses - stop.echoes == 2:
        stop.branch = -stop.branch
        best = _try(search, index, best)
    if not roomy:
        return

    length = stop.start - opens
    for count in (0, 1, 2, 4):
        if count == stop.echoes == 0 or length < (1.5 if count > 2 else 1.0) * count * width:
            continue
        for pattern in range(4 if count else 1):
            # Centred in equal shares of the wait, or at their ends; the rotation first or last.
            stop.echoes, stop.late = count, pattern % 2 == 0
            room = (
                length
                - (0 if pattern < 2 else search.saved[0].pulses - search.saved[0].echoes) * width
            )
            for echo in range(count):
                share = (echo + (0.5 if pattern < 2 else 1.0 if count > 1 else 0.5)) / count
                middle = min(share * room, room - width / 2)
                middle = middle if stop.late else length - middle
                place = echo if stop.late else count - 1 - echo
                stop.echo_starts[place] = _on_grid(middle - width / 2, qubit) + opens
            stop.places[0] = stop.places[1] = 1.0 if stop.late else 0.0
            best = _try(search, index, best)

    # An echo at the middle of a neighbour's gate does for it what the gate does not do itself.
    for number in range(qubit.first_coupler, qubit.end_coupler):
        other = search.qubits[search.couplers[number].other]
        near = locate(stops, other, opens)[0]
        while near < other.end - 1 and stops[near].start < stop.start:
            if search.motions[stops[near].motion].kind == GATE and stop.echoes < MOST_ECHOES:
                middle = (stops[near].start + stops[near].stop) / 2
                _insert(stop, opens + _on_grid(middle - width / 2 - opens, qubit))
                best = _try(search, index, best)
            near += 1

    for echo in range(stop.echoes - 1, -1, -1):
        stop.echoes -= 1
        for later in range(echo, stop.echoes):
            stop.echo_starts[later] = stop.echo_starts[later + 1]
        best = _try(search, index, best)
    for echo in range(stop.echoes):
        step = length / (2 * stop.echoes + 2)
        while step > width / 3:
            for direction in (1, -1):
                before = best
                stop.echo_starts[echo] += direction * _on_grid(step, qubit)
                best = _try(search, index, best)
                if best < before:
                    break
            step /= 2
    if stop.pulses > stop.echoes:
        for first, second in _PLACES:
            if first == second or stop.pulses - stop.echoes == 2:
                stop.places[0], stop.places[1] = first, second
                best = _try(search, index, best)


@inner
def _on_grid(time: float, qubit: Records) -> float:
    return math.floor(time / qubit.grid + 0.5) * qubit.grid


@inner
def _insert(stop: Records, time: float) -> None:
    place = stop.echoes
    while place and stop.echo_starts[place - 1] > time:
        stop.echo_starts[place] = stop.echo_starts[place - 1]
        place -= 1
    stop.echo_starts[place] = time
    stop.echoes += 1


@inner
def _try(search: Search, index: int, best: float) -> float:
    """Keep the run as it now is if that is better, or else restore it. Returns its cost."""
    stops, stop = search.stops, search.stops[index]
    fits = lay_out(stops, index, search.qubits, search.motions)
    if not fits:
        stop.late = not stop.late
        fits = lay_out(stops, index, search.qubits, search.motions)
    if fits:
        start = opening(stops, index, search.qubits[stop.qubit]) - _MARGIN
        cost = _cost(search, index, np.int64(-1), np.int64(1), start, stop.start + _MARGIN)
        if cost < best - _WORTHWHILE:
            search.saved[0] = stop
            return cost
    stops[index] = search.saved[0]
    return best
