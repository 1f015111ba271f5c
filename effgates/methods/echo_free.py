"""Echo-free ``rzz``: any angle from one cross-resonance pulse, by a model of its length.

From Sugawara and Satoh, "SU(4) gate design via unitary process tomography: its application to
cross-resonance based superconducting quantum devices".
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from effgates._checks import integer, number
from effgates.characterization import characterize
from effgates.characterization.batches import batch
from effgates.device import Device, Pair, Rejection
from effgates.errors import InputError
from effgates.executor import Executor, schedule_of
from effgates.gates import GateFamily, NativeGate
from effgates.methods import echo_free_fit as fit
from effgates.methods import tomography
from effgates.methods.echo_free_sequences import SEQUENCES, STATES, pseudo_identities
from effgates.methods.pairs import timing_of, working_pairs
from effgates.progress import task
from effgates.pulses import Pulse, raw_half
from effgates.pulses.duration_model import DurationModel, Stretchable

_SWEEP = (0.0, 0.021, 0.073, 0.171, 0.334, 0.529, 0.767, 1.0)
"""Flat tops, as fractions of the longest. Uneven steps keep the fast Stark phase from aliasing."""
_OVERSHOOT = 1.2
"""The longest pulse aims this far past pi/2, since a stronger drive saturates."""
_LEAST_POINTS = 6
_TOO_WEAK = "does not measurably entangle"
"""How characterization refuses the shortest pulses at few shots, which is no fault of the pair."""

_UNITARITY = 0.01
"""The mean unitarity error, beyond what shot noise gives, above which an amplitude leaks."""
_MISFIT = 0.005
"""The process infidelity by which the model may miss the sweep: about an echoed gate's error."""


def echo_free_device(
    executor: Executor,
    pairs: Iterable[Pair] | None = None,
    *,
    amplitude: float = 1.0,
    shots: int = 1024,
    refine: bool = True,
    seed: int = 0,
) -> Device:
    """The executor's device with an ``rzz`` family of single pulses on ``pairs``.

    A pair whose pulse leaks, or does not follow the model, keeps the vendor's gates, and
    ``rejections`` says why.

    Args:
        executor: It must show and play schedules.
        pairs: In either direction. By default, every usable pair.
        amplitude: Of the pulse and its target tone, relative to the calibrated gate's.
        shots: For each circuit: 288 in the sweep and 360 in the refinement, for each batch of
            pairs that share no qubit.
        refine: Whether to refine the model with pseudo-identities.
        seed: For the starts of the tomography's fits.
    """
    amplitude = number("amplitude", amplitude, least=0.05)
    shots = integer("shots", shots, least=1)
    device = executor.device
    chosen, rejections = working_pairs(device, pairs)
    timing, shapes, longest, reasons = timing_of(device), {}, {}, {}
    for pair in chosen:
        half = raw_half(schedule_of(executor, pair))
        plays = [
            replace(play, envelope=replace(play.envelope, amplitude=amplitude * old))
            for play in half.plays
            for old in [play.envelope.amplitude]
        ]
        try:
            shape = Stretchable(replace(half, plays=tuple(plays)), timing)
        except InputError as error:
            reasons[pair] = str(error)
            continue
        area = 2 * _OVERSHOOT * (shape.flank_area + shape.flat) / amplitude
        shapes[pair], longest[pair] = shape, max(area - shape.flank_area, shape.flank_area)

    sweeps, models = {}, {}
    for pair, found in _sweep(executor, shapes, longest, shots, seed).items():
        if isinstance(found, str):
            reasons[pair] = f"at amplitude {amplitude:g} the pulse {found}"
            continue
        coefficients = fit.fit_sweep(found, timing.dt)
        if (missed := fit.misfit(coefficients, found)) > _MISFIT:
            reasons[pair] = (
                f"the model misses the sweep by {missed:.2g} in process infidelity (limit "
                f"{_MISFIT:g}); the pulse may flip the control, so try a lower amplitude"
            )
            continue
        sweeps[pair], models[pair] = found, DurationModel(shapes[pair], coefficients, longest[pair])
    if refine:
        models = _refined(executor, models, sweeps, shots)

    rejections += [Rejection(pair, DurationModel.name, why) for pair, why in reasons.items()]
    gate_sets = {
        pair: device[pair].with_gates(_family(model, device[pair]["ecr"]))
        for pair, model in models.items()
    }
    rejections.sort(key=lambda rejection: rejection.pair)
    return replace(device.with_gate_sets(gate_sets), rejections=(*device.rejections, *rejections))


def _sweep(
    executor: Executor,
    shapes: Mapping[Pair, Stretchable],
    longest: Mapping[Pair, float],
    shots: int,
    seed: int,
) -> dict[Pair, list[fit.SweepPoint] | str]:
    """Each pair's unitaries, or what is wrong with its pulse."""
    if not shapes:
        return {}
    made = {
        pair: {f"sweep{k}": shape.at(share * longest[pair]) for k, share in enumerate(_SWEEP)}
        for pair, shape in shapes.items()
    }
    pulses = {
        pair: [Pulse(name, schedule.duration, schedule) for name, (schedule, _) in own.items()]
        for pair, own in made.items()
    }
    measured = characterize(executor, list(shapes), "unitary", shots, pulses=pulses, seed=seed)
    results: dict[Pair, list[fit.SweepPoint] | str] = {}
    for pair, own in made.items():
        gates = [measured[pair][name] for name in own if name in measured[pair]]
        reasons = [r.reason for r in measured.rejections if r.pair == pair]
        faults = [reason for reason in reasons if not reason.startswith(_TOO_WEAK)]
        if faults or len(gates) < _LEAST_POINTS:
            results[pair] = (faults or reasons)[-1]
            continue
        unitarity = fmean(gate.fit.diagnostics["unitarity_error"] for gate in gates)
        if unitarity > (limit := _UNITARITY + 0.65 / math.sqrt(shots)):
            results[pair] = f"leaks: its unitarity error is {unitarity:.3f} (limit {limit:.3f})"
            continue
        results[pair] = [
            fit.SweepPoint(own[g.name][1], g.unitary, g.fit.uncertainty) for g in gates
        ]
    return results


def _refined(
    executor: Executor,
    models: Mapping[Pair, DurationModel],
    sweeps: Mapping[Pair, list[fit.SweepPoint]],
    shots: int,
) -> dict[Pair, DurationModel]:
    device, pairs, refined = executor.device, list(models), {}
    with task("Refining with pseudo-identities", len(pairs)) as advance:
        for indices in batch(device, pairs, 1):
            sequences = {pairs[i]: pseudo_identities(models[pairs[i]]) for i in indices}
            circuits = []
            for index in range(SEQUENCES):
                bodies = {pair: own[index].circuit() for pair, own in sequences.items()}
                circuits += tomography.probe_circuits(device, bodies, STATES)
            calibration = tomography.readout_circuits(device, list(sequences))
            results = tomography.frequencies(executor, circuits + calibration, shots)
            for (pair, own), seen in zip(sequences.items(), results, strict=True):
                readout = tomography.readout_matrix(seen[len(circuits) :], pair)
                mitigated = seen[: len(circuits)] @ np.linalg.inv(readout)
                better = fit.refine(models[pair].coefficients, sweeps[pair], own, mitigated, shots)
                refined[pair] = replace(models[pair], coefficients=better)
                advance(1)
    return refined


def _family(model: DurationModel, echoed: NativeGate) -> GateFamily:
    """Its error is taken to be the echoed gate's for equal time."""
    ends = [(angle, round(model.realize(angle).pulse.duration, 15)) for angle in model.angle_range]
    rate = None if echoed.error is None else echoed.error / echoed.duration
    errors = None if rate is None else tuple((a, min(rate * time, 1.0)) for a, time in ends)
    return GateFamily("rzz", model.angle_range, tuple(ends), errors, model)
