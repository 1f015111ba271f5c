"""The error that the ZZ term of a coupler leaves.

To first order it is exp(-i/2 sum_ij M_ij P_i P_j), with M = rate/2 * integral z_a(t) z_b(t)^T dt
and each z in its qubit's toggling frame. Its infidelity is |M|^2 / 4. A gate with a third qubit
spreads part of M beyond the pair; that part is counted, and can no longer cancel.
"""

from effgates.compensation._runs import waking
from effgates.compensation._vectors import (
    ZERO,
    Matrix,
    apply,
    borrowing,
    dot,
    matrix,
    plus,
    product,
    store_matrix,
    times_transpose,
    transpose,
    vector,
)
from effgates.compensation.records import GATE, MEASURE, Records

_ABSORBED = 0.7
"""The share of an error that a block of the same pair is expected to undo."""


@borrowing
def stop_at(stops: Records, qubit: Records, time: float) -> int:
    """The stop in which a qubit is just after ``time``."""
    low, high = qubit.first, qubit.end - 1
    while low < high:
        middle = (low + high) // 2
        if stops[middle].stop <= time:
            low = middle + 1
        else:
            high = middle
    return low


@borrowing
def _locate(stops: Records, qubit: Records, time: float) -> tuple[int, int]:
    """That stop, and its segment."""
    low = stop_at(stops, qubit, time)
    stop, segment = stops[low], 0
    while segment < stop.segments - 1 and stop.ends[segment] <= time:
        segment += 1
    return low, segment


@borrowing
def residual(
    stops: Records,
    motions: Records,
    first: Records,
    second: Records,
    rate: float,
    start: float,
    end: float,
    corrections: Records,
) -> float:
    """The infidelity that the coupler of two qubits gathers between two times.

    Unless ``corrections`` is empty, each gate of this pair gets the M that reaches it.
    """
    time = max(start, waking(stops, first), waking(stops, second))
    end = min(end, stops[first.end - 1].start)
    i, m = _locate(stops, first, time)
    j, n = _locate(stops, second, time)
    error: Matrix = (ZERO, ZERO, ZERO)
    total, fresh = 0.0, False
    while time < end:
        a, b = stops[i], stops[j]
        until = min(a.ends[m], b.ends[n], end)
        counts = until > time
        if m > 2 * a.pulses and n > 2 * b.pulses:
            kind = motions[a.motion].kind
            if a.instruction == b.instruction:
                counts = False  # The pair's own ZZ is part of its gate.
                if kind == GATE and fresh:
                    for row in error:
                        total -= _ABSORBED * dot(row, row)
                    if len(corrections):
                        gate, ordered = (j, transpose(error)) if a.side else (i, error)
                        store_matrix(corrections[gate].coupling, ordered)
                    error, fresh = (ZERO, ZERO, ZERO), False
            elif kind == MEASURE and motions[b.motion].kind == MEASURE:
                counts = False
        if counts:
            u, v, angle = vector(a.z[m]), vector(b.z[n]), rate / 2 * (until - time)
            total += angle * (2 * dot(u, apply(error, v)) + angle * dot(u, u) * dot(v, v))
            error = (
                plus(error[0], angle * u[0], v),
                plus(error[1], angle * u[1], v),
                plus(error[2], angle * u[2], v),
            )
            time, fresh = until, True
        time = max(time, until)
        if time >= end:
            break
        if a.ends[m] <= b.ends[n]:
            m += 1
            if m == a.segments:
                i, m = i + 1, 0
                error = product(matrix(stops[i].rotation), error)
            elif m == a.turning:
                error = product(matrix(a.transfer), error)
        else:
            n += 1
            if n == b.segments:
                j, n = j + 1, 0
                error = times_transpose(error, matrix(stops[j].rotation))
            elif n == b.turning:
                error = times_transpose(error, matrix(b.transfer))
    return total / 4
