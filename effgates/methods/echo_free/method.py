"""Echo-free ``rzz``: any angle from one cross-resonance pulse, by a model of its length.

From Sugawara and Satoh, "SU(4) gate design via unitary process tomography: its application to
cross-resonance based superconducting quantum devices".
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer, number
from effgates.characterization.batches import Site
from effgates.characterization.parallel import frequencies
from effgates.device import Device, Fault, Pair, Rejection
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.gates import GateFamily, NativeGate
from effgates.methods import tomography
from effgates.methods.echo_free import fit
from effgates.methods.echo_free.sequences import STATES, pseudo_identities
from effgates.methods.echo_free.sweep import Fitted, try_amplitude
from effgates.methods.pairs import working_pairs
from effgates.progress import task
from effgates.pulses.duration_model import DurationModel


@one_blas_thread()
def echo_free_device(
    executor: Executor,
    pairs: Iterable[Pair] | None = None,
    *,
    amplitudes: Iterable[float] = (2.0, 1.4, 1.0),
    shots: int = 1024,
    refine: bool = True,
    seed: int = 0,
) -> Device:
    """The executor's device with an ``rzz`` family of single pulses on ``pairs``.

    Each pair takes the strongest amplitude that is within the device's limit, does not leak,
    follows the model and, unless it is the last, reaches pi/2. A pair with none keeps the vendor's
    gates. ``rejections`` says why each amplitude was refused.

    Args:
        executor: It must show and play schedules.
        pairs: In either direction. By default, every usable pair.
        amplitudes: Of the pulse, relative to the calibrated gate's. The target gets no tone.
        shots: For each circuit. A batch of pairs that share no qubit takes 80 circuits to check an
            amplitude for leakage, 288 to sweep it, and 360 to refine the one that is kept.
        refine: Whether to refine the model with pseudo-identities.
        seed: For the starts of the tomography's fits.

    Returns:
        The device, in which an ``rzz`` from the shortest pulse's angle to pi/2 takes one pulse.

    Raises:
        InputError: The executor shows no schedule or timing grid, or an argument is wrong.
    """
    if not isinstance(amplitudes, Iterable) or not (listed := list(amplitudes)):
        raise InputError(f"amplitudes must be a list of numbers, got {amplitudes!r}")
    ladder = sorted({number("an amplitude", value, least=0.05) for value in listed}, reverse=True)
    shots, seed = integer("shots", shots, least=1), integer("seed", seed)
    device = executor.device
    waiting, rejections = working_pairs(device, pairs)
    fitted: dict[Pair, Fitted] = {}
    for amplitude in ladder:
        for pair, found in try_amplitude(executor, waiting, amplitude, shots, seed).items():
            if not isinstance(found, Fault):
                if (reach := found.model.angle_range[1]) == math.pi / 2 or amplitude == ladder[-1]:
                    fitted[pair] = found
                    continue
                found = Fault(
                    "saturated", f"saturates: its longest makes an angle of only {reach:.2f}"
                )
            reason = f"at amplitude {amplitude:g} the pulse {found.reason}"
            rejections.append(Rejection(pair, DurationModel.name, reason, found.kind))
        waiting = [pair for pair in waiting if pair not in fitted]
    models = (
        _refined(executor, fitted, shots) if refine else {p: f.model for p, f in fitted.items()}
    )
    gate_sets = {
        pair: device[pair].with_gates(_family(model, device[pair]["ecr"]))
        for pair, model in models.items()
    }
    rejections.sort(key=lambda rejection: rejection.pair)
    return replace(device.with_gate_sets(gate_sets), rejections=(*device.rejections, *rejections))


def _refined(
    executor: Executor, fitted: Mapping[Pair, Fitted], shots: int
) -> dict[Pair, DurationModel]:
    sequences = {pair: pseudo_identities(model) for pair, (model, _) in fitted.items()}
    calibration, refined = tomography.readout_bodies(), {}
    experiments: dict[Site, list[QuantumCircuit]] = {
        pair: [probe for item in own for probe in tomography.probes(item.circuit(), STATES)]
        + calibration
        for pair, own in sequences.items()
    }
    with task("Refining with pseudo-identities", len(fitted)) as advance:
        seen = frequencies(executor, experiments, shots)
        for pair, (model, points) in fitted.items():
            played, idle = np.split(seen[pair], [-len(calibration)])
            mitigated = played @ np.linalg.inv(tomography.readout_matrix(idle, pair))
            better = fit.refine(model.coefficients, points, sequences[pair], mitigated, shots)
            refined[pair] = replace(model, coefficients=better)
            advance(1)
    return refined


def _family(model: DurationModel, echoed: NativeGate) -> GateFamily:
    """Its error is taken to be the echoed gate's for equal time."""
    ends = [(angle, round(model.realize(angle).pulse.duration, 15)) for angle in model.angle_range]
    rate = None if echoed.error is None else echoed.error / echoed.duration
    errors = None if rate is None else tuple((a, min(rate * time, 1.0)) for a, time in ends)
    return GateFamily("rzz", model.angle_range, tuple(ends), errors, model)
