"""Qibolab's sequences, which run channel by channel, as pulses with start times, and back."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from qibolab import Delay, Pulse, PulseSequence, VirtualZ

_ROUNDING = 1e-6
"""Nanoseconds by which a sum of durations may miss a time and still count as on it."""


class Placed(NamedTuple):
    """A pulse or a readout on ``channel``, from ``start`` nanoseconds."""

    start: float
    channel: str
    pulse: Any

    @property
    def stop(self) -> float:
        """When it ends, in nanoseconds."""
        return self.start + self.pulse.duration

    def shifted(self, time: float = 0.0, phase: float = 0.0) -> "Placed":
        """The same, later by ``time`` nanoseconds, and with ``phase`` added to its carrier."""
        pulse = self.pulse
        if phase:
            pulse = pulse.model_copy(update={"relative_phase": pulse.relative_phase + phase})
        return Placed(self.start + time, self.channel, pulse)


def place(sequence: PulseSequence) -> tuple[list[Placed], dict[str, float]]:
    """The pulses and readouts in order of time, and the sum of each channel's virtual Z.

    Each pulse's phase includes the virtual Z that precede it on its channel.
    """
    clocks: defaultdict[str, float] = defaultdict(float)
    phases: defaultdict[str, float] = defaultdict(float)
    placed = []
    for channel, item in sequence.align_to_delays():
        if isinstance(item, VirtualZ):
            phases[channel] += item.phase
        elif not isinstance(item, Delay):
            phase = phases[channel] if isinstance(item, Pulse) else 0.0
            placed.append(Placed(clocks[channel], channel, item).shifted(phase=phase))
        clocks[channel] += item.duration
    return sorted(placed, key=lambda item: (item.start, item.channel)), dict(phases)


def sequence_of(placed: Iterable[Placed]) -> PulseSequence:
    """The sequence that plays each pulse at its time, with delays between them."""
    clocks: defaultdict[str, float] = defaultdict(float)
    sequence = PulseSequence()
    for item in sorted(placed, key=lambda item: item.start):
        if (gap := item.start - clocks[item.channel]) > _ROUNDING:
            sequence.append((item.channel, Delay(duration=gap)))
        sequence.append((item.channel, item.pulse))
        clocks[item.channel] = item.stop
    return sequence


def overlapping(placed: Iterable[Placed]) -> list[list[Placed]]:
    """Pulses that are in order of time, split wherever none is playing."""
    groups: list[list[Placed]] = []
    end = -1.0
    for item in placed:
        if item.start > end - _ROUNDING:
            groups.append([])
        groups[-1].append(item)
        end = max(end, item.stop)
    return groups
