"""Dynamical decoupling: pairs of X gates in the time that qubits would spend idle."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from effgates._utils.checks import number
from effgates.device import Device
from effgates.errors import InputError
from effgates.scheduling import TICK, Step, start_times, steps_of, ticks

_OFFSETS = (0.5, 0.25, 0.75, 0.0, 1.0)
"""Where the first X may stand in the room before it, the symmetric place first."""


class _Window(NamedTuple):
    qubit: int
    start: int
    stop: int
    closer: int
    """The index of the step that ends the wait."""
    delays: tuple[int, ...]
    """The indices of the circuit's own delays inside it."""


def decouple(
    circuit: QuantumCircuit, device: Device, *, min_idle: float = 400e-9, period: float = 8e-6
) -> QuantumCircuit:
    """Fill the idle time of a compiled circuit with evenly spaced pairs of X gates.

    Even spacing cancels a constant Z on the qubit wherever the sequence starts. That freedom is
    spent on staggering it against the sequences of coupled qubits, which cancels their ZZ too.
    The circuit's operator, layout and duration stay as they were, and it runs on any executor.

    Waits shorter than ``min_idle`` seconds are left alone, as are those before a qubit's first
    gate, after a reset and inside control flow. A wait gets one pair for each ``period`` seconds.
    """
    shortest = ticks(number("min_idle", min_idle))
    longest = ticks(number("period", period, least=1e-9))
    steps = steps_of(circuit, device)
    timing = device.timing
    grid = timing.dt * timing.granularity / TICK if timing else 1.0
    neighbours = defaultdict(set)
    for control, target in device.pairs:
        neighbours[control].add(target)
        neighbours[target].add(control)

    flips: dict[int, list[NDArray[np.float64]]] = defaultdict(list)
    plans = defaultdict(list)
    replaced: set[int] = set()
    for window in sorted(_windows(steps), key=lambda window: window.stop - window.start):
        width = ticks(device.qubits[window.qubit].sx_duration)
        if not width:
            raise InputError(f"decoupling needs the sx_duration of qubit {window.qubit}")
        length = window.stop - window.start
        if length < max(shortest, 2 * (width + grid)):
            continue
        others = [
            [edges for edges in flips[other] if edges[0] < window.stop and edges[-1] > window.start]
            for other in sorted(neighbours[window.qubit])
        ]
        most = int(length // (2 * (width + grid)))
        edges = _stagger(window, width, min(-(-length // longest), most), most, others)
        flips[window.qubit].append(edges)
        plans[window.closer].append((window.qubit, _gaps(edges, width, grid)))
        replaced.update(window.delays)

    result = circuit.copy_empty_like()
    for index, step in enumerate(steps):
        for qubit, gaps in plans.get(index, ()):
            for position, gap in enumerate(gaps):
                if position % 2:
                    result.x(qubit)
                elif position:  # An X about the opposite axis undoes the other's overrotation.
                    result.rz(np.pi, qubit)
                    result.x(qubit)
                    result.rz(np.pi, qubit)
                if timing and (samples := round(gap * TICK / timing.dt)) > 0:
                    result.delay(samples, qubit, unit="dt")
                elif not timing and gap > 0:
                    result.delay(gap * TICK, qubit, unit="s")
        if index not in replaced:
            result._append(step.instruction)
    return result


def _windows(steps: Sequence[Step]) -> list[_Window]:
    """The waits between two instructions of a qubit that may have left its ground state."""
    since: dict[int, int] = {}
    delays: dict[int, list[int]] = defaultdict(list)
    windows = []
    for index, (step, start) in enumerate(zip(steps, start_times(steps)[0], strict=True)):
        if step.name == "delay":
            delays[step.qubits[0]].append(index)
            continue
        for qubit in list(since) if step.branches else step.qubits:
            inside = tuple(delays.pop(qubit, ()))
            if qubit in since and start > since[qubit]:
                windows.append(_Window(qubit, since[qubit], start, index, inside))
            if step.name == "reset":
                since.pop(qubit, None)
            elif qubit in since or step.name not in ("rz", "barrier", "id", "measure"):
                since[qubit] = start + step.duration
    return windows


def _stagger(
    window: _Window,
    width: int,
    pairs: int,
    most: int,
    others: Sequence[Sequence[NDArray[np.float64]]],
) -> NDArray[np.float64]:
    """The start, the middle of each X and the stop that leave the least ZZ with ``others``."""
    candidates = []
    for count in (2 * pairs, 4 * pairs) if 2 * pairs <= most else (2 * pairs,):
        spacing = (window.stop - window.start) / count
        for offset in _OFFSETS:
            first = window.start + width / 2 + offset * (spacing - width)
            candidates.append(np.r_[window.start, first + spacing * np.arange(count), window.stop])

    def cost(edges: NDArray[np.float64]) -> float:
        # An X is charged as ZZ over half its length, so more are used only where they pay.
        left = sum(sum(_overlap(edges, theirs) for theirs in other) ** 2 for other in others)
        return round(left + len(edges) * (width / 2) ** 2)

    return min(candidates, key=cost)


def _overlap(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> float:
    """The integral of the product of two signs, each of which flips at its inner edges."""
    integral = np.r_[0.0, np.cumsum(np.diff(theirs) * (-1.0) ** np.arange(len(theirs) - 1))]
    pieces = np.diff(np.interp(ours, theirs, integral))
    return float(pieces[::2].sum() - pieces[1::2].sum())


def _gaps(edges: NDArray[np.float64], width: int, grid: float) -> list[float]:
    """The delays before, between and after the X gates, all but the last on the timing grid."""
    before = edges[1:-1] - edges[0] - width * (np.arange(len(edges) - 2) + 0.5)
    total = edges[-1] - edges[0] - width * (len(edges) - 2)
    return list(np.diff(np.r_[0.0, np.floor(before / grid + 1e-6) * grid, total]))
