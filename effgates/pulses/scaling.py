"""New pulses from calibrated ones: the raw half of an echo, and scaling by area or amplitude.

Envelopes are picked by their role, never by their shape or order. Those that make the interaction
are the cross-resonance drives, the flux pulses, and the tones that play during either.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates.errors import InputError
from effgates.pulses.envelopes import Envelope, GaussianSquare, Sampled
from effgates.pulses.schedule import Flux, Play, Schedule, Timing

MOST_SAMPLES = 10**6
"""No gate is longer. A family samples its pulse when it is loaded, so this bounds the memory."""

_LEAST_FLAT = 3
"""Samples in the shortest flat top. The peak of a smooth envelope may take two."""

_FLAT = 1e-9
"""The relative difference below which two samples are equal but for rounding."""

_Part = TypeVar("_Part", Play, Flux)


def raw_half(schedule: Schedule) -> Schedule:
    """The first cross-resonance pulse of an echoed gate, with the target tones played during it.

    Args:
        schedule: The echoed gate.

    Returns:
        The pulse without the echo and the frame changes, which belong to the whole gate.

    Raises:
        InputError: The schedule has no cross-resonance pulse.
    """
    first = cross_resonance_drive(schedule)
    plays = tuple(
        replace(play, start=play.start - first.start)
        for play in schedule.plays
        if play.frame == 1 and first.start <= play.start and play.stop <= first.stop
    )
    return Schedule(plays, schedule.dt)


def cross_resonance_drive(schedule: Schedule) -> Play:
    """The first play of ``schedule`` that sounds on the control at the target's frequency.

    Raises:
        InputError: There is none.
    """
    drives = [p for p in schedule.plays if (p.qubit, p.frame) == (0, 1) and p.envelope.amplitude]
    if not drives:
        raise InputError("the schedule has no cross-resonance pulse (qubit 0 in frame 1)")
    return min(drives, key=lambda play: play.start)


def flat_share(envelope: Envelope) -> float:
    """The share of the area of ``envelope`` that lies in its flat top."""
    if isinstance(envelope, GaussianSquare):
        return envelope.width * abs(envelope.amplitude) / envelope.area
    values = envelope.waveform()
    return float(abs(values[_flat_top(values)].sum())) / envelope.area


def scale_area(schedule: Schedule, factor: float, timing: Timing) -> Schedule:
    """Multiply the sampled area of the envelopes that make the interaction.

    The flat top changes and the amplitude stays, since the rates are not linear in it. Only when
    no flat top is left does a drive's amplitude fall. Lengths round up to the grid, with the spare
    samples in the flanks. A sampled envelope has fixed flanks, so a drive's amplitude takes up the
    rounding, and a flux pulse, whose amplitude sets a resonance, has the nearest length. Other
    envelopes, such as an echo, keep their shape and move with what precedes them.

    This is the rule of Earnest, Tornow and Egger, "Pulse-efficient circuit transpilation for
    quantum applications on cross-resonance-based hardware", applied to the samples themselves.

    Args:
        schedule: If it has no interaction, its Gaussian squares are scaled.
        factor: Above zero.
        timing: The grid on which the result lies.

    Returns:
        The scaled schedule.

    Raises:
        InputError: An envelope that must be scaled has no flat top, or overlaps one of another
            span; a flux pulse would lose all its flat top; or ``timing`` refuses the schedule.
    """
    if number("factor", factor) == 0:
        raise InputError("factor must be positive, got 0")
    timing.check(schedule)
    scaled = {part: _scale_envelope(part, factor, timing) for part in _interaction(schedule)}

    # Envelopes that play together share a slot, which grows to hold the longest.
    slots: dict[tuple[int, int], int] = {}
    for part, envelope in scaled.items():
        slot = part.start, part.stop
        slots[slot] = max(slots.get(slot, 0), envelope.samples)

    def moved(part: _Part) -> _Part:
        for start, stop in slots:
            together = part in scaled and (start, stop) == (part.start, part.stop)
            if part.start < stop and start < part.stop and not together:
                raise InputError(
                    f"cannot scale samples {start} to {stop}: the envelope at sample "
                    f"{part.start} overlaps them and has another span"
                )
        delay = sum(
            length - (stop - start) for (start, stop), length in slots.items() if stop <= part.start
        )
        if part in scaled:
            part = _with_envelope(part, scaled[part], factor)
        return replace(part, start=part.start + delay)

    plays, flux = tuple(map(moved, schedule.plays)), tuple(map(moved, schedule.flux))
    return replace(schedule, plays=plays, flux=flux)


def scale_amplitude(schedule: Schedule, factor: float) -> Schedule:
    """Multiply the amplitude of the envelopes that make the interaction.

    Args:
        schedule: Its echo keeps its amplitude. So does its coupler's pulse if a qubit has a flux
            pulse too, which this then detunes.
        factor: Zero or more.

    Returns:
        The scaled schedule, which may exceed a device's limit.

    Raises:
        InputError: The schedule has nothing to scale.
    """
    factor, chosen = number("factor", factor), _interaction(schedule)
    if any(flux.line != "coupler" for flux in schedule.flux):
        chosen = [part for part in chosen if isinstance(part, Play) or part.line != "coupler"]

    def louder(part: _Part) -> _Part:
        envelope = replace(part.envelope, amplitude=factor * part.envelope.amplitude)
        return _with_envelope(part, envelope, factor) if part in chosen else part

    plays, flux = tuple(map(louder, schedule.plays)), tuple(map(louder, schedule.flux))
    return replace(schedule, plays=plays, flux=flux)


def _interaction(schedule: Schedule) -> list[Play | Flux]:
    spans = {(p.start, p.stop) for p in schedule.parts if isinstance(p, Flux) or p.qubit != p.frame}
    chosen = [part for part in schedule.parts if (part.start, part.stop) in spans]
    chosen = chosen or [p for p in schedule.plays if isinstance(p.envelope, GaussianSquare)]
    if not chosen:
        raise InputError(
            "the schedule has no cross-resonance or flux pulse, and no Gaussian-square envelope, "
            "to scale"
        )
    return chosen


def _with_envelope(part: _Part, envelope: Envelope, factor: float) -> _Part:
    rotary: dict[str, Any] = {"rotary": factor * part.rotary} if isinstance(part, Play) else {}
    return replace(part, envelope=envelope, **rotary)


def _scale_envelope(part: Play | Flux, factor: float, timing: Timing) -> Envelope:
    envelope, is_flux = part.envelope, isinstance(part, Flux)
    scaled: Envelope | None = None
    if isinstance(envelope, GaussianSquare):
        scaled = _scale_square(envelope, factor, timing)
    elif isinstance(envelope, Sampled):
        scaled = _scale_samples(envelope, factor, timing, keep_amplitude=is_flux)
    if scaled is None:
        raise InputError(
            f"cannot scale the {type(envelope).__name__} at sample {part.start}: it is part of the "
            "interaction, but has no single flat top to lengthen or shorten"
        )
    if is_flux and scaled.amplitude != envelope.amplitude:
        raise InputError(
            f"cannot scale the flux pulse at sample {part.start} by {factor:.3g}: no flat top is "
            "left, and a lower amplitude would move it off resonance"
        )
    return scaled


def _scale_square(envelope: GaussianSquare, factor: float, timing: Timing) -> GaussianSquare:
    # SciPy's optimizers are slow to import, and most users of this package never scale.
    from scipy.optimize import brentq

    if factor == 1:
        return envelope
    unit = replace(envelope, amplitude=1.0)
    wanted = factor * unit.area
    flanks = envelope.samples - envelope.width
    samples = timing.round_up(flanks + max(envelope.width + wanted - unit.area, 0.0))

    def area(width: float) -> float:
        return replace(unit, samples=samples, width=width).area

    if area(0.0) >= wanted:
        amplitude = envelope.amplitude * wanted / area(0.0)
        return replace(envelope, samples=samples, width=0.0, amplitude=amplitude)
    width = brentq(lambda width: area(width) - wanted, 0.0, samples)
    return replace(envelope, samples=samples, width=width)


def _scale_samples(
    envelope: Sampled, factor: float, timing: Timing, *, keep_amplitude: bool
) -> Sampled | None:
    values = replace(envelope, amplitude=1.0, phase=0.0).waveform()
    flat = _flat_top(values)
    if not values[flat].any():
        return None
    first, stop, top = flat.start, flat.stop, values[flat.start]
    area, flanks = float((values.sum() / top).real), len(values) - (stop - first)
    length = len(values) + (factor - 1) * area
    nearest = length - timing.granularity / 2 if keep_amplitude else length
    samples = integer("the scaled length", timing.round_up(max(nearest, flanks)), most=MOST_SAMPLES)
    share = factor * area / (area + samples - len(values))
    if keep_amplitude and length >= flanks:
        share = 1.0
    scaled = np.concatenate([values[:first], np.full(samples - flanks, top), values[stop:]])
    return Sampled.of(scaled, amplitude=envelope.amplitude * share, phase=envelope.phase)


def _flat_top(values: NDArray[np.complex128]) -> slice:
    """The largest samples if they are one run of equal ones, and otherwise none."""
    peak = np.abs(values).max()
    highest = np.flatnonzero(np.abs(values) >= peak * (1 - _FLAT))
    run = slice(int(highest[0]), int(highest[-1]) + 1)
    level = np.abs(values[run] - values[run.start]).max() <= peak * _FLAT
    return run if level and len(highest) >= _LEAST_FLAT else slice(0, 0)
