"""Figures in a device file that were probably typed in another unit."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from effgates.device.parts import Qubit
from effgates.gates import GateFamily

_TIME_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_FREQUENCY_UNITS = {"gigahertz": 1e9, "megahertz": 1e6}

# For each kind of time, the most seconds that are believed, and a typical value.
_GATE, _READOUT, _COHERENCE = (1e-3, 1e-7), (1e-2, 1e-6), (0.05, 1e-4)
_QUBIT_TIMES = {
    "t1": _COHERENCE,
    "t2": _COHERENCE,
    "sx_duration": _GATE,
    "rx_duration": _GATE,
    "readout_duration": _READOUT,
}
_SAMPLE = 1e-6, 1e-9
_LEAST_FREQUENCY, _TYPICAL_FREQUENCY = 1e6, 5e9


def unlikely_figures(qubits: Sequence[Qubit], gate_sets: Iterable[Any], dt: float) -> Iterator[str]:
    """For each figure that no superconducting device has, its place and its likely unit."""
    yield from _time("timing.dt", dt, _SAMPLE)
    for index, qubit in enumerate(qubits):
        for name, kind in _QUBIT_TIMES.items():
            yield from _time(f"qubits[{index}].{name}", getattr(qubit, name), kind)
        if qubit.frequency and qubit.frequency < _LEAST_FREQUENCY:
            place = f"qubits[{index}].frequency"
            yield _advice(place, qubit.frequency, "hertz", _FREQUENCY_UNITS, _TYPICAL_FREQUENCY)
    for index, shared in enumerate(gate_sets):
        yield from _time(f"gate_sets[{index}].local_duration", shared.local_duration, _GATE)
        for position, gate in enumerate(shared.gates):
            family = isinstance(gate, GateFamily)
            longest = max(gate.knots(gate.duration)[1]) if family else gate.duration
            yield from _time(f"gate_sets[{index}].gates[{position}].duration", longest, _GATE)


def _time(place: str, seconds: float | None, kind: tuple[float, float]) -> Iterator[str]:
    most, typical = kind
    if seconds and seconds > most:
        yield _advice(place, seconds, "seconds", _TIME_UNITS, typical)


def _advice(place: str, value: float, unit: str, others: dict[str, float], typical: float) -> str:
    def factor(name: str) -> float:
        return max(value * others[name] / typical, typical / (value * others[name]))

    likely = min(others, key=factor)
    return (
        f"{place} is read as {value:g} {unit}; if you meant {likely}, write "
        f"{value * others[likely]:g}"
    )
