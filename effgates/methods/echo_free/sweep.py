"""One amplitude of the echo-free pulse: check it for leakage, sweep its length and fit it."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from effgates.characterization import characterize, measure_leakage
from effgates.device import Device, Fault, Pair
from effgates.errors import InputError, NoPulseWarning
from effgates.executor import Executor, schedule_of
from effgates.methods.echo_free.fit import SweepPoint, fit_sweep, misfit
from effgates.methods.pairs import timing_of
from effgates.pulses import Pulse, Schedule, raw_half, scale_amplitude
from effgates.pulses.duration_model import DurationModel, Stretchable

_SWEEP = (0.0, 0.021, 0.073, 0.171, 0.334, 0.529, 0.767, 1.0)
"""Flat tops, as fractions of the longest. Uneven steps keep the fast Stark phase from aliasing."""
_LEAKAGE_SWEEP = tuple(np.linspace(0, 1, 12) ** 1.3)
_LEAST_POINTS = 6

_LEAKAGE = 0.002
"""In one pulse. More would outweigh the decay that a shorter gate saves."""
_UNITARITY = 0.01
"""The paper's sign of leakage: the mean unitarity error, beyond what shot noise gives."""
_MISFIT = 0.002
"""The process infidelity by which the model may miss the sweep, for the same reason."""


class Fitted(NamedTuple):
    model: DurationModel
    points: list[SweepPoint]


class _Range(NamedTuple):
    shape: Stretchable
    longest: float

    def pulses(self, shares: Sequence[float]) -> list[Pulse]:
        schedules = (self.shape.at(share * self.longest)[0] for share in shares)
        return [Pulse(f"sweep{k}", item.duration, item) for k, item in enumerate(schedules)]


def try_amplitude(
    executor: Executor, pairs: Sequence[Pair], amplitude: float, shots: int, seed: int
) -> dict[Pair, Fitted | Fault]:
    """Each pair's model, or what is wrong with its pulse."""
    timing, ranges = timing_of(executor.device), {}
    results: dict[Pair, Fitted | Fault] = {}
    for pair in pairs:
        half = _crude(raw_half(schedule_of(executor, pair)), amplitude)
        try:
            shape = Stretchable(half, timing)
        except InputError as error:
            results[pair] = Fault("unplayable", f"cannot be played: {error}")
            continue
        # Two halves make pi/2. Aim a fifth past that, and further where the drive may saturate.
        area = 2.4 * (shape.flank_area + shape.flat) / min(amplitude, amplitude**0.75)
        ranges[pair] = _Range(shape, max(area - shape.flank_area, shape.flank_area))

    probes = {pair: own.pulses(_LEAKAGE_SWEEP) for pair, own in ranges.items()}
    for pair, leakage in measure_leakage(executor, probes, shots, seed=seed).items():
        if leakage.exceeds(_LEAKAGE):
            results[pair] = Fault("leakage", f"leaks {leakage} (limit {_LEAKAGE:.2%})")
            del ranges[pair]
    if ranges:
        pulses = {pair: own.pulses(_SWEEP) for pair, own in ranges.items()}
        with warnings.catch_warnings():
            # A refused amplitude is a step of the search, and is reported with its reason.
            warnings.simplefilter("ignore", NoPulseWarning)
            measured = characterize(
                executor, list(ranges), "unitary", shots, pulses=pulses, seed=seed
            )
        results |= {pair: _fit(measured, pair, own, shots) for pair, own in ranges.items()}
    return results


def _fit(measured: Device, pair: Pair, swept: _Range, shots: int) -> Fitted | Fault:
    names = {f"sweep{k}": share for k, share in enumerate(_SWEEP)}
    gates = [measured[pair][name] for name in names if name in measured[pair]]
    rejected = [r for r in measured.rejections if r.pair == pair and r.pulse in names]
    # At few shots the shortest pulses do not measurably entangle, which is no fault of the pair.
    faults = [rejection for rejection in rejected if rejection.kind != "not_entangling"]
    if faults or len(gates) < _LEAST_POINTS:
        last = (faults or rejected)[-1]
        return Fault(last.kind, last.reason)
    unitarity = fmean(gate.fit.diagnostics["unitarity_error"] for gate in gates)
    if unitarity > (limit := _UNITARITY + 0.65 / math.sqrt(shots)):
        return Fault(
            "leakage", f"leaks: its unitarity error is {unitarity:.3f} (limit {limit:.3f})"
        )
    points = [
        SweepPoint(swept.shape.at(names[g.name] * swept.longest)[1], g.unitary, g.fit.uncertainty)
        for g in gates
    ]
    coefficients = fit_sweep(points, swept.shape.timing.dt)
    if (missed := misfit(coefficients, points)) > _MISFIT:
        return Fault(
            "misfit", f"misses the model by {missed:.2g} in process infidelity (limit {_MISFIT:g})"
        )
    try:
        return Fitted(DurationModel(swept.shape, coefficients, swept.longest), points)
    except InputError as error:
        return Fault("misfit", f"has no model: {error}")


def _crude(half: Schedule, factor: float) -> Schedule:
    """The paper's pulse, which drives the control alone."""
    drives = tuple(play for play in half.plays if play.qubit == 0)
    return scale_amplitude(replace(half, plays=drives), factor)
