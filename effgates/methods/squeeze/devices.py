"""Devices with one-pulse single-qubit gates and faster cross-resonance pulses."""

from collections.abc import Iterable
from dataclasses import replace

from effgates._utils.checks import integer
from effgates.device import Device, Pair
from effgates.device.rx import with_rx
from effgates.executor import Executor, schedule_of
from effgates.methods.pairs import timing_of, working_pairs
from effgates.methods.scaled import scaled_family
from effgates.methods.squeeze.particles import ParticleFilter, reshaped, start_filters, step_filters
from effgates.methods.squeeze.rx import RxCalibration, find_rx, vendor_law
from effgates.progress import task


def squeeze_device(
    executor: Executor,
    pairs: Iterable[Pair] | None = None,
    *,
    rounds: int = 4,
    shots: int = 1024,
    seed: int = 0,
) -> Device:
    """Calibrate fast Rx on the qubits of ``pairs``, and fast Rzx on the pairs.

    Args:
        executor: It must show and play schedules and X pulses.
        pairs: In either direction. By default, every usable pair.
        rounds: Of the particle filter, with up to 100 circuits each.
        shots: For each circuit.
        seed: For the particles and the sequences that validate Rx.

    Returns:
        The executor's device with an Rx law on each qubit whose pulse validated, an ``rzx`` family
        on each pair, and a rejection for each dead one.

    Raises:
        InputError: The executor shows no schedule or timing grid, or an argument is wrong.
    """
    rounds = integer("rounds", rounds)
    chosen, dead = working_pairs(executor.device, pairs)
    filters = start_filters(chosen)
    for state in filters:
        schedule_of(executor, state.pair)  # Refuse the executor before any shot is spent.
    qubits = sorted({qubit for state in filters for qubit in state.pair})
    with task("Squeezing pulses", 1 + rounds) as advance:
        calibrations = find_rx(executor, qubits, shots=shots, seed=seed)
        advance(1)
        for _ in range(rounds):
            filters = step_filters(executor, filters, shots=shots, seed=seed)
            advance(1)
    device = assemble_device(executor, calibrations, filters)
    return replace(device, rejections=(*device.rejections, *dead))


def gokhale_device(executor: Executor, pairs: Iterable[Pair] | None = None) -> Device:
    """Rx on the qubits of ``pairs`` by scaling the amplitude of X. It runs no circuit.

    Args:
        executor: It must show its X pulses and play others.
        pairs: In either direction. By default, every usable pair.

    Returns:
        The executor's device with an Rx law on each of those qubits.

    Raises:
        InputError: The executor shows no X pulse, or an argument is wrong.
    """
    qubits = {qubit for pair in working_pairs(executor.device, pairs)[0] for qubit in pair}
    return with_rx(executor.device, {qubit: vendor_law(executor, qubit) for qubit in qubits})


def assemble_device(
    executor: Executor,
    calibrations: Iterable[RxCalibration],
    filters: Iterable[ParticleFilter] = (),
    base: Device | None = None,
) -> Device:
    """``base``, or the vendor's device, with each validated law and each best particle's Rzx.

    Args:
        executor: It shows the schedules that the particles reshape.
        calibrations: From :func:`find_rx` or :func:`step_rx`.
        filters: From :func:`step_filters`.
        base: The device to add to.

    Returns:
        The new device. No circuit is run.

    Raises:
        InputError: The executor shows no schedule or timing grid, or an argument is wrong.
    """
    vendor = executor.device
    device = vendor if base is None else base
    gate_sets = {}
    for state in filters:
        timing = timing_of(vendor)
        schedule = reshaped(schedule_of(executor, state.pair), state.best, timing)
        # The filter only shows that its gate is no worse than the vendor's.
        error = vendor[state.pair]["ecr"].error
        family = scaled_family(schedule, timing, error=error, name="ecr_fast")
        gate_sets[state.pair] = device[state.pair].with_gates(family)
    return with_rx(device.with_gate_sets(gate_sets), {s.qubit: s.law for s in calibrations})
