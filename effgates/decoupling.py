"""Dynamical decoupling: pairs of X gates in the time that qubits would spend idle."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from effgates._utils.checks import number
from effgates.courses import ECHO_SLICE, SLICES, Floats, course_of
from effgates.device import Device
from effgates.errors import InputError
from effgates.scheduling import TICK, Step, start_times, steps_of, ticks

_OFFSETS = (0.5, 0.25, 0.75, 0.0, 1.0)
"""Where the first X may stand in the room before it, the symmetric place first."""

_MOST_PAIRS = 4
"""In each period, where neighbours call for more than one."""
_CHARGE = 1.0
"""An X costs as much as a typical ZZ that acts for this many times its length."""


class _Signal(NamedTuple):
    """A stretch in which a qubit's Z keeps its meaning, so that its ZZ adds up coherently."""

    edges: Floats
    z: NDArray[np.inexact]
    """Between each two edges: a sign, or exp(i angle) where a tone turns it."""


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

    Even spacing cancels a constant Z on the qubit wherever the sequence starts. That freedom, and
    the number of pairs, are spent on cancelling the ZZ with coupled qubits too: with their own
    sequences while they wait, and with the echoes and rotary tones of the gates that they play.

    Args:
        circuit: Compiled for ``device``.
        device: Its static ZZ, where known, says which neighbours matter most.
        min_idle: Waits shorter than this many seconds are left alone, as are those before a
            qubit's first gate, after a reset and inside control flow.
        period: A wait gets at least one pair for each so many seconds.

    Returns:
        A circuit with the same operator, layout and duration, which runs on any executor.

    Raises:
        InputError: If the circuit is not compiled for the device or is compensated, which includes
            decoupling, or if a waiting qubit has no ``sx_duration``.
    """
    shortest = ticks(number("min_idle", min_idle))
    longest = ticks(number("period", period, least=1e-9))
    steps = steps_of(circuit, device)
    if circuit.metadata.get("compensated"):
        raise InputError(f"circuit {circuit.name!r} is compensated, and so decoupled already")
    starts = start_times(steps)[0]
    timing = device.timing
    grid = timing.dt * timing.granularity / TICK if timing else 1.0
    neighbours, signals = _neighbours(device), _gate_signals(steps, starts, device)

    plans = defaultdict(list)
    replaced: set[int] = set()
    for window in sorted(_windows(steps, starts), key=lambda window: window.stop - window.start):
        width = ticks(device.qubits[window.qubit].sx_duration)
        if not width:
            raise InputError(f"decoupling needs the sx_duration of qubit {window.qubit}")
        length = window.stop - window.start
        if length < max(shortest, 2 * (width + grid)):
            continue
        others = [
            (weight, signal)
            for other, weight in sorted(neighbours[window.qubit].items())
            for signal in _during(signals[other], window)
        ]
        most = int(length // (2 * (width + grid)))
        edges = _stagger(window, width, min(-(-length // longest), most), most, others)
        insort(signals[window.qubit], _Signal(edges, _signs(edges)), key=_start)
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


def _neighbours(device: Device) -> dict[int, dict[int, float]]:
    """Each qubit's neighbours, with their ZZ as a multiple of the device's median."""
    known = [abs(hertz) for hertz in device.static_zz.values() if hertz]
    typical = float(np.median(known)) if known else 1.0
    neighbours: dict[int, dict[int, float]] = defaultdict(dict)
    for pair in device.pairs:
        low, high = sorted(pair)
        weight = device.static_zz.get((low, high), typical) / typical
        neighbours[low][high] = neighbours[high][low] = weight
    return neighbours


def _gate_signals(
    steps: Sequence[Step], starts: Sequence[int], device: Device
) -> dict[int, list[_Signal]]:
    """Each qubit's Z in its two-qubit gates. An echo reverses the control's, and a tone turns the
    target's."""
    signals = defaultdict(list)
    for step, start in zip(steps, starts, strict=True):
        if len(step.qubits) == 2 and step.duration and not step.branches:
            course = course_of(step, device)
            edges = start + step.duration * np.r_[0.0, course.ends]
            control = np.sign(ECHO_SLICE - np.arange(SLICES)) if course.echoed else np.ones(SLICES)
            target = np.exp(1j * course.tone).mean(axis=1)
            for qubit, z in zip(step.qubits, (control, target), strict=True):
                signals[qubit].append(_Signal(edges, z))
    return signals


def _start(signal: _Signal) -> float:
    return signal.edges[0]


def _during(signals: Sequence[_Signal], window: _Window) -> Sequence[_Signal]:
    first = bisect_right(signals, window.start, key=lambda signal: signal.edges[-1])
    return signals[first : bisect_left(signals, float(window.stop), key=_start)]


def _windows(steps: Sequence[Step], starts: Sequence[int]) -> list[_Window]:
    """The waits between two instructions of a qubit that may have left its ground state."""
    since: dict[int, int] = {}
    delays: dict[int, list[int]] = defaultdict(list)
    windows = []
    for index, (step, start) in enumerate(zip(steps, starts, strict=True)):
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
    window: _Window, width: int, pairs: int, most: int, others: Sequence[tuple[float, _Signal]]
) -> Floats:
    """The start, the middle of each X and the stop that leave the least ZZ with ``others``."""
    best, least = np.empty(0), np.inf
    for count in range(2 * pairs, 2 * min(_MOST_PAIRS * pairs, most) + 1, 2 * pairs):
        spacing = (window.stop - window.start) / count
        first = window.start + width / 2 + np.array(_OFFSETS) * (spacing - width)
        edges = first[:, None] + spacing * np.arange(-1, count + 1)
        edges[:, 0], edges[:, -1] = window.start, window.stop
        costs = np.full(len(edges), count * (_CHARGE * width) ** 2)
        for weight, signal in others:
            integral = np.r_[0.0, np.cumsum(np.diff(signal.edges) * signal.z)]
            overlaps = np.diff(np.interp(edges, signal.edges, integral)) @ _signs(edges[0])
            costs += np.abs(weight * overlaps) ** 2
        choice = np.argmin(costs := np.round(costs / width**2, 6))
        if costs[choice] < least:
            best, least = edges[choice], costs[choice]
    return best


def _signs(edges: Floats) -> Floats:
    return np.resize([1.0, -1.0], len(edges) - 1)


def _gaps(edges: Floats, width: int, grid: float) -> list[float]:
    """The delays before, between and after the X gates, all but the last on the timing grid."""
    before = edges[1:-1] - edges[0] - width * (np.arange(len(edges) - 2) + 0.5)
    total = edges[-1] - edges[0] - width * (len(edges) - 2)
    return list(np.diff(np.r_[0.0, np.floor(before / grid + 1e-6) * grid, total]))
