"""New pulses from calibrated ones: the raw half of an echo, and scaling by area."""

from dataclasses import replace

from effgates._utils.checks import number
from effgates.errors import InputError
from effgates.pulses.envelopes import GaussianSquare
from effgates.pulses.schedule import Play, Schedule, Timing

MOST_SAMPLES = 10**6
"""No gate is longer. A family samples its pulse when it is loaded, so this bounds the memory."""


def raw_half(schedule: Schedule) -> Schedule:
    """The first cross-resonance pulse of an echoed gate, with the target tones played during it.

    The echo pulse and the frame changes, which belong to the whole gate, are left out.
    """
    drives = [play for play in schedule.plays if (play.qubit, play.frame) == (0, 1)]
    if not drives:
        raise InputError("the schedule has no cross-resonance pulse (qubit 0 in frame 1)")
    first = min(drives, key=lambda play: play.start)
    plays = tuple(
        replace(play, start=play.start - first.start)
        for play in schedule.plays
        if play.frame == 1 and first.start <= play.start and play.stop <= first.stop
    )
    return Schedule(plays, schedule.dt)


def scale_area(schedule: Schedule, factor: float, timing: Timing) -> Schedule:
    """Multiply the sampled area of every Gaussian-square envelope by ``factor``.

    The flat top changes and the amplitude stays, since the rates are not linear in it. Only when
    no flat top is left does the amplitude fall. Lengths round up to the grid, with the spare
    samples in the flanks. Other envelopes keep their shape, and move with what precedes them.

    This is the rule of Earnest, Tornow and Egger, "Pulse-efficient circuit transpilation for
    quantum applications on cross-resonance-based hardware", applied to the samples themselves.
    """
    if number("factor", factor) == 0:
        raise InputError("factor must be positive, got 0")
    timing.check(schedule)
    scaled = {
        play: _scale_envelope(play.envelope, factor, timing)
        for play in schedule.plays
        if isinstance(play.envelope, GaussianSquare)
    }
    if not scaled:
        raise InputError("the schedule has no Gaussian-square envelope to scale")

    # Envelopes that play together share a slot, which grows to hold the longest.
    slots: dict[tuple[int, int], int] = {}
    for play, envelope in scaled.items():
        slot = play.start, play.stop
        slots[slot] = max(slots.get(slot, 0), envelope.samples)

    def moved(play: Play) -> Play:
        for start, stop in slots:
            together = play in scaled and (start, stop) == (play.start, play.stop)
            if play.start < stop and start < play.stop and not together:
                raise InputError(
                    f"cannot scale samples {start} to {stop}: the envelope at sample "
                    f"{play.start} overlaps them and is not a Gaussian square of the same span"
                )
        delay = sum(
            length - (stop - start) for (start, stop), length in slots.items() if stop <= play.start
        )
        return replace(play, start=play.start + delay, envelope=scaled.get(play, play.envelope))

    return replace(schedule, plays=tuple(moved(play) for play in schedule.plays))


def _scale_envelope(envelope: GaussianSquare, factor: float, timing: Timing) -> GaussianSquare:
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
