"""The model of a simulated processor at its present time, with the chosen sources of noise."""

import math
from functools import cache, lru_cache, partial

import numpy as np
from scipy.linalg import polar

from effgates.device import Pair, Qubit
from effgates.errors import InputError
from effgates.pulses import Pulse, Schedule
from effgates_sim.channels import fold_leakage
from effgates_sim.model import Array, Model, QubitModel, decay_rates
from effgates_sim.noise import Noise
from effgates_sim.physics import Processor, computational_indices
from effgates_sim.physics.calibration import ECR
from effgates_sim.traces import PulseTrace, pulse_traces

_SAME_DURATION = 1e-12
"""Durations are scheduled to the picosecond."""


def chip_model(processor: Processor, noise: Noise) -> Model:
    """What the processor does now. It is not valid after its clock has moved."""
    zz = processor.static_zz if noise.zz else {}
    return Model(
        processor.device,
        cache(partial(_qubit, processor, noise)),
        partial(_kraus, processor, noise),
        processor.levels,
        {(min(pair), max(pair)): math.tau * rate for pair, rate in zz.items() if rate},
        lru_cache(maxsize=2048)(partial(_traces, processor)),
    )


def is_calibrated(pulse: Pulse) -> bool:
    """Whether the pulse stands for the vendor's gate."""
    return (pulse.instruction or (None if pulse.schedule else pulse.name)) == "ecr"


def _qubit(processor: Processor, noise: Noise, index: int) -> QubitModel:
    true = processor.qubit(index)
    relaxation, dephasing = decay_rates(true.t1, true.t2)
    return QubitModel(
        relaxation=relaxation if noise.relaxation else 0.0,
        dephasing=dephasing if noise.dephasing else 0.0,
        readout=(true.readout_errors if noise.readout else None) or (0.0, 0.0),
        depolarizing=_depolarizing(processor.device.qubits[index]) if noise.single_qubit else 0.0,
        drive_ratio=processor.drive_ratio(index) if noise.coherent else 1.0,
        detuning=math.tau * processor.detuning(index) if noise.coherent else 0.0,
        anharmonicity=math.tau * processor.chip.transmons[index].anharmonicity,
        rabi_rate=math.tau * processor.drive_strength(index),
        levels=processor.levels,
        leaks=noise.leakage,
        sx_duration=true.sx_duration or 0.0,
    )


def _depolarizing(reported: Qubit) -> float:
    """The probability that brings the error of ``sx`` from that of decay up to the reported one."""
    relaxation, dephasing = decay_rates(reported.t1, reported.t2)
    time = reported.sx_duration or 0.0
    kept = (math.exp(-time * relaxation) + 2 * math.exp(-time * (relaxation / 2 + dephasing))) / 3
    return min(max(1 - (1 - 2 * (reported.sx_error or 0.0)) / kept, 0.0), 1.0)


def _kraus(processor: Processor, noise: Noise, pair: Pair, pulse: Pulse) -> Array:
    propagator = processor.whole_propagator(pair, played_schedule(processor, pair, pulse))
    low = computational_indices(math.isqrt(len(propagator)))
    block = np.ix_(low, low)
    nearest = polar(propagator[block])[0]
    if not noise.leakage:
        propagator = np.eye(len(propagator), dtype=complex)
        propagator[block] = nearest
    if not noise.coherent and is_calibrated(pulse):
        correction = np.eye(len(propagator), dtype=complex)
        correction[block] = ECR @ nearest.conj().T
        propagator = correction @ propagator
    return fold_leakage(propagator[None], processor.levels)


def _traces(processor: Processor, pair: Pair, pulse: Pulse) -> tuple[PulseTrace, PulseTrace]:
    schedule = played_schedule(processor, pair, pulse)
    low = computational_indices(processor.levels)
    nearest = polar(processor.propagator(pair, schedule)[np.ix_(low, low)])[0]
    if not schedule.samples:
        return pulse_traces(np.zeros((2, 1, 4, 4)), nearest)
    return pulse_traces(processor.occupations(pair, schedule), nearest)


def played_schedule(processor: Processor, pair: Pair, pulse: Pulse) -> Schedule:
    """What the processor plays for a pulse, or an ``InputError`` that says why it cannot."""
    schedule = _schedule(processor, pair, pulse)
    if abs(schedule.duration - pulse.duration) > _SAME_DURATION:
        raise InputError(
            f"pulse {pulse.name!r} on pair {pair} is said to last {pulse.duration:g} s, but what "
            f"it plays lasts {schedule.duration:g} s"
        )
    return schedule


def _schedule(processor: Processor, pair: Pair, pulse: Pulse) -> Schedule:
    if is_calibrated(pulse):
        return processor.echoed_schedule(pair)
    if pulse.instruction is not None:
        raise InputError(
            f"pulse {pulse.name!r} asks for the instruction {pulse.instruction!r}, but "
            f"{processor.chip.name} has only 'ecr'"
        )
    if pulse.schedule is None:
        raise InputError(
            f"pulse {pulse.name!r} on pair {pair} has no schedule to play, and a gate's matrix is "
            "never used; take pulses from executor.pulses, or gates from characterize"
        )
    return pulse.schedule
