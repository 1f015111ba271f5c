"""Scaled echoed gates: ``rzx`` at any angle from the calibrated pulse, with no experiment.

From Earnest, Tornow and Egger, "Pulse-efficient circuit transpilation for quantum applications on
cross-resonance-based hardware".
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from effgates.device import Device, Pair
from effgates.executor import Executor, schedule_of
from effgates.gates import GateFamily
from effgates.methods.pairs import timing_of, working_pairs
from effgates.pulses import Schedule, Timing
from effgates.pulses.scaled_echo import ScaledEcho
from effgates.pulses.scaling import cross_resonance_drive, flat_share


def scaled_device(executor: Executor, pairs: Iterable[Pair] | None = None) -> Device:
    """The executor's device with a scaled ``rzx`` family on ``pairs``. It runs no circuit.

    Args:
        executor: It must show and play schedules.
        pairs: In either direction. By default, every usable pair.

    Returns:
        The device, with a rejection for each dead pair.

    Raises:
        InputError: The executor shows no schedule or timing grid, or an argument is wrong.
    """
    device = executor.device
    chosen, dead = working_pairs(device, pairs)
    gate_sets = {}
    for pair in chosen:
        schedule, gates = schedule_of(executor, pair), device[pair]
        family = scaled_family(schedule, timing_of(device), error=gates["ecr"].error)
        gate_sets[pair] = gates.with_gates(family)
    return replace(device.with_gate_sets(gate_sets), rejections=(*device.rejections, *dead))


def scaled_family(
    schedule: Schedule, timing: Timing, *, error: float | None = None, name: str = "ecr_scaled"
) -> GateFamily:
    """``rzx`` from 0 to pi/2, scaled from a ``schedule`` that plays ``ecr``.

    ``error`` is that of the whole schedule; a shorter pulse is taken to err in proportion to time.
    ``name`` is the pulse's in circuits.
    """
    pulses = ScaledEcho(schedule, timing, name)
    full = round(schedule.duration, 15)
    # The duration stays at that of the flanks until there is area enough for a flat top.
    drive = cross_resonance_drive(schedule).envelope
    knee = math.pi / 2 * (1 - flat_share(drive))
    shortest = min(pulses.realize(knee / 2).pulse.duration, full)
    durations = {0.0: shortest, knee: shortest, math.pi / 2: full}.items()
    errors = None if error is None else tuple((a, error * time / full) for a, time in durations)
    return GateFamily("rzx", pulses.angle_range, tuple(durations), errors, pulses)
