"""What the moves of the search share: its arrays, and the cost of a stretch of time."""

from typing import NamedTuple

from effgates.compensation._residual import locate, residual
from effgates.compensation._runs import opening
from effgates.compensation._vectors import borrowing
from effgates.compensation.records import Records

MARGIN = 360e3
"""Ticks before and after a move in which errors may cancel against it: about one pulse."""
WORTHWHILE = 1e-5
"""The least gain in fidelity for which a move is kept."""
NOTABLE = 2e-4
"""The least for which the choices around it are made again."""


class Search(NamedTuple):
    stops: Records
    qubits: Records
    couplers: Records
    motions: Records
    saved: Records
    """Room for the stops that a move changes."""
    nothing: Records
    """An empty array of corrections."""


@borrowing
def cost_around(search: Search, a: int, b: int, count: int, start: float, end: float) -> float:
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


@borrowing
def spare_time(search: Search, index: int) -> float:
    """The idle time of a run."""
    stop = search.stops[index]
    spare = stop.start - opening(search.stops, index, search.qubits[stop.qubit])
    for pulse in range(stop.pulses):
        spare -= stop.ends[2 * pulse + 1] - stop.ends[2 * pulse]
    return max(spare, 0.0)


@borrowing
def disturb(search: Search, index: int, start: float, end: float) -> None:
    """Have the stops of a qubit and of its neighbours between two times looked at again."""
    stops, own = search.stops, search.qubits[search.stops[index].qubit]
    for number in range(own.first_coupler - 1, own.end_coupler):
        qubit = own if number < own.first_coupler else search.qubits[search.couplers[number].other]
        for near in range(locate(stops, qubit, start)[0], locate(stops, qubit, end)[0] + 1):
            stops[near].pending = True
