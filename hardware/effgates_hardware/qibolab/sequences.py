"""From timed instructions to a Qibolab sequence.

An ``rz`` changes the phase of all later pulses in the qubit's frame, cross resonance included. An
exchange pulse has no carrier to take that phase, so its effect depends on the difference of the
two frames, which also grows with time. A whole iSWAP just exchanges the frames. Before any other
exchange pulse they are brought together, by X rz(d/2) X rz(d/2) on the control: that is the
identity, and advances the frame by d.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any

from qibolab import Acquisition, PulseSequence, Readout

from effgates.device import Pair
from effgates.errors import InputError
from effgates.pulses import Schedule
from effgates.timed import TimedInstruction, Timeline
from effgates_hardware.qibolab.natives import Native, Natives
from effgates_hardware.qibolab.placing import Placed, sequence_of
from effgates_hardware.qibolab.schedules import native_of

_native_of = lru_cache(256)(native_of)


def duration_of(schedule: Schedule, pair: Pair, natives: Natives) -> float:
    """Seconds that ``schedule`` takes on ``pair``, with the alignment of an exchange's frames."""
    alignment = 2 * natives.gates["x", pair[:1]].duration if schedule.exchange else 0.0
    return (alignment + schedule.samples / natives.rate) * 1e-9


def translate(timeline: Timeline, natives: Natives) -> tuple[PulseSequence, dict[int, Any]]:
    """The sequence, and the id of the acquisition behind each classical bit."""
    sequencer = _Sequencer(natives)
    for instruction in timeline.instructions:
        sequencer.add(instruction)
    return sequencer.finish()


class _Sequencer:
    """Places one circuit's pulses, and follows each qubit's frame. Times are in nanoseconds."""

    def __init__(self, natives: Natives) -> None:
        self._natives, self._name = natives, natives.platform.name
        self._placed: list[Placed] = []
        self._phases: defaultdict[int, float] = defaultdict(float)
        self._reads: dict[int, float] = {}
        self._sources: dict[int, int] = {}

    def add(self, item: TimedInstruction) -> None:
        rate = self._natives.rate
        start = math.floor(item.start * 1e9 * rate + 0.25) / rate
        if item.name == "rz":
            self._phases[item.qubits[0]] += item.params[0]
        elif done := self._reads.keys() & item.qubits:
            raise InputError(
                f"{item.name} follows the measurement of qubit {min(done)}, but the qibolab "
                "executor reads each qubit once, at the end"
            )
        elif item.schedule is not None and len(item.qubits) == 2:
            self._play_schedule(item, item.schedule, start)
        elif item.name == "measure":
            self._gate(item)
            self._reads[item.qubits[0]], self._sources[item.clbits[0]] = start, item.qubits[0]
        else:
            native = self._gate(item)
            self._check_room(item, native.duration * 1e-9)
            self._play(native, start, swap=item.qubits if item.name == "iswap" else ())

    def finish(self) -> tuple[PulseSequence, dict[int, Any]]:
        # The emulator keeps correlations only between qubits that are read at one time.
        start, ids = max(self._reads.values(), default=0.0), {}
        for qubit in self._reads:
            for item in self._natives.gates["measure", (qubit,)].pulses:
                self._placed.append(
                    fresh := Placed(start + item.start, item.channel, item.pulse.new())
                )
                if isinstance(fresh.pulse, Readout | Acquisition):
                    ids[qubit] = fresh.pulse.id
            if qubit not in ids:
                raise InputError(f"{self._name}'s measurement of qubit {qubit} acquires nothing")
        stops: dict[str, float] = {}
        for item in sorted(self._placed, key=lambda item: item.start):
            if stops.get(item.channel, 0.0) > item.start + 1 / self._natives.rate:
                raise InputError(
                    f"two gates need channel {item.channel} at {item.start:g} ns; "
                    "put a barrier between them"
                )
            stops[item.channel] = item.stop
        return sequence_of(self._placed), {bit: ids[qubit] for bit, qubit in self._sources.items()}

    def _gate(self, item: TimedInstruction) -> Native:
        ways = [item.qubits, item.qubits[::-1]] if item.name in ("cz", "iswap") else [item.qubits]
        for qubits in ways:
            if (item.name, qubits) in self._natives.gates:
                return self._natives.gates[item.name, qubits]
        raise InputError(f"{self._name} cannot play {item.name!r} on qubits {item.qubits}")

    def _check_room(self, item: TimedInstruction, seconds: float) -> None:
        if item.duration < seconds - self._natives.timing.dt / 2:
            exchange = item.schedule is not None and item.schedule.exchange
            raise InputError(
                f"the pulse {item.name!r} has a duration of {item.duration * 1e9:g} ns, but takes "
                f"{seconds * 1e9:g} ns" + (" with the alignment of its frames" if exchange else "")
            )

    def _play_schedule(self, item: TimedInstruction, schedule: Schedule, start: float) -> None:
        pair = item.qubits[0], item.qubits[1]
        if pair not in self._natives.pairs:
            raise InputError(f"{self._name} has no pair {pair} to play {item.name!r} on")
        self._check_room(item, duration_of(schedule, pair, self._natives))
        if schedule.exchange:
            flip = self._natives.gates["x", pair[:1]]
            # Each x has frame changes of its own, which count towards the alignment.
            lag = self._lag(pair, start + 2 * flip.duration) - 2 * flip.rz.get(pair[0], 0.0)
            for _ in range(2):
                self._play(flip, start)
                self._phases[pair[0]] += lag / 2
                start += flip.duration
        self._play(_native_of(schedule, pair, self._natives), start)

    def _play(self, native: Native, start: float, swap: tuple[int, ...] = ()) -> None:
        for item in native.pulses:
            frame = self._natives.frames.get(item.channel)
            phase = 0.0 if frame is None else self._phases[frame] % math.tau
            self._placed.append(item.shifted(start, phase))
        if swap:
            lag = self._lag((swap[0], swap[1]), start)
            self._phases[swap[0]] += lag
            self._phases[swap[1]] -= lag
        for qubit, angle in native.rz.items():
            self._phases[qubit] += angle

    def _lag(self, pair: Pair, time: float) -> float:
        """Radians by which the first qubit's frame is behind the second's."""
        first, second = (
            math.tau * (self._natives.frequency(qubit) or 0.0) * 1e-9 * time + self._phases[qubit]
            for qubit in pair
        )
        return (second - first) % math.tau
