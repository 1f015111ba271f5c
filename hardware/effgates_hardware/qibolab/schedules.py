"""From a pair's Qibolab pulses to a ``Schedule``, and back."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import qibolab as ql

from effgates.device import Pair
from effgates.errors import InputError
from effgates.pulses import Flux, Play, Sampled, Schedule
from effgates.pulses.schedule import FluxLine
from effgates_hardware.qibolab.natives import Native, Natives
from effgates_hardware.qibolab.placing import Placed

_Line = tuple[int, int] | FluxLine
"""The (qubit, frame) of a drive, or the name of a flux line."""

_ROLES: tuple[FluxLine, ...] = ("control", "target")


def schedule_of(native: Native, pair: Pair, natives: Natives, *, exchange: bool) -> Schedule:
    """The samples that ``native`` plays, or an error if it reaches beyond the pair."""
    lines = {channel: line for line, channel in _channels(pair, natives).items()}
    plays, flux = [], []
    for item in native.pulses:
        if item.channel not in lines or not isinstance(item.pulse, ql.Pulse) or item.pulse.chirp:
            raise InputError(f"a schedule cannot describe the pulse on channel {item.channel}")
        line, start, pulse = lines[item.channel], round(item.start * natives.rate), item.pulse
        if not (samples := int(pulse.duration * natives.rate)):
            continue
        real, imag = pulse.envelope.envelopes(samples)
        if isinstance(line, tuple):
            envelope = Sampled.of(real + 1j * imag, pulse.amplitude, 0.0 - pulse.relative_phase)
            plays.append(Play(start, *line, envelope))
        else:
            flux.append(Flux(start, line, Sampled.of(real, pulse.amplitude)))
    if others := [q for q, angle in native.rz.items() if q not in pair and angle]:
        raise InputError(f"a schedule cannot describe the frame change of qubit {others[0]}")
    final = native.rz.get(pair[0], 0.0), native.rz.get(pair[1], 0.0)
    return Schedule(tuple(plays), natives.timing.dt, final, tuple(flux), exchange)


def native_of(schedule: Schedule, pair: Pair, natives: Natives) -> Native:
    """The pulses that play ``schedule``, or an error if the platform lacks one of its lines."""
    natives.timing.check(schedule)
    channels = _channels(pair, natives)
    by_channel: defaultdict[str, list[Play | Flux]] = defaultdict(list)
    for part in sorted(schedule.parts, key=lambda part: part.start):
        line = part.line if isinstance(part, Flux) else (part.qubit, part.frame)
        if line not in channels:
            raise InputError(f"{natives.platform.name} has no {_described(line, pair)}")
        earlier = by_channel[channels[line]]
        # A channel plays one envelope at a time, so those that overlap are added.
        overlaps = earlier and earlier[-1].stop > part.start
        earlier.append(_sum(earlier.pop(), part) if overlaps else part)
    pulses = tuple(
        Placed(part.start / natives.rate, channel, _pulse(part, natives.rate))
        for channel, parts in by_channel.items()
        for part in parts
    )
    rz = dict(zip(pair, schedule.final_rz, strict=True))
    return Native(pulses, schedule.samples / natives.rate, rz)


def _channels(pair: Pair, natives: Natives) -> dict[_Line, str]:
    found: dict[_Line, Any] = {}
    for role, name in enumerate(_ROLES):
        qubit = natives.qubits[pair[role]]
        found[role, role], found[name] = qubit.drive, qubit.flux
        found[role, 1 - role] = qubit.drive_extra.get(natives.names[pair[1 - role]])
    # A platform does not say which pair a coupler joins, but the pair's own gates play on it.
    used = {item.channel for gate in natives.gates_on(pair).values() for item in gate.pulses}
    if len(couplers := used & set(natives.platform.coupler_channels)) == 1:
        found["coupler"] = couplers.pop()
    return {line: channel for line, channel in found.items() if channel is not None}


def _described(line: _Line, pair: Pair) -> str:
    if isinstance(line, tuple):
        return f"channel that drives qubit {pair[line[0]]} at qubit {pair[line[1]]}'s frequency"
    return f"flux line for the {line} of pair {pair}"


def _sum(first: Play | Flux, second: Play | Flux) -> Play | Flux:
    total = np.zeros(max(first.stop, second.stop) - first.start, dtype=complex)
    for part in (first, second):
        total[part.start - first.start : part.stop - first.start] += part.envelope.waveform()
    return replace(first, envelope=Sampled.of(total))


def _pulse(part: Play | Flux, rate: float) -> Any:
    envelope = part.envelope
    phase = envelope.phase if isinstance(part, Play) else 0.0
    shape = replace(envelope, amplitude=1.0, phase=envelope.phase - phase).waveform()
    peak = float(np.abs(shape).max()) or 1.0
    duration = envelope.samples / rate
    # Qibolab rounds the number of samples down.
    if int(duration * rate) < envelope.samples:
        duration = math.nextafter(duration, math.inf)
    return ql.Pulse(
        duration=duration,
        amplitude=envelope.amplitude * peak,
        envelope=ql.Custom(i_=shape.real / peak, q_=shape.imag / peak),
        relative_phase=-phase,
    )
