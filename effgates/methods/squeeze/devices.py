"""Devices with one-pulse single-qubit gates and faster cross-resonance pulses."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from effgates._checks import integer
from effgates.device import Device, Pair, Qubit
from effgates.executor import Executor, schedule_of
from effgates.methods.pairs import timing_of, working_pairs
from effgates.methods.scaled import scaled_family
from effgates.methods.squeeze.particles import ParticleFilter, reshaped, start_filters, step_filters
from effgates.methods.squeeze.rx import RxCalibration, find_rx, vendor_law
from effgates.progress import task
from effgates.pulses import RxLaw


def squeeze_device(
    executor: Executor,
    pairs: Iterable[Pair] | None = None,
    *,
    rounds: int = 4,
    shots: int = 1024,
    seed: int = 0,
) -> Device:
    """Calibrate fast Rx on the qubits of ``pairs`` (by default all), and fast Rzx on the pairs.

    ``rounds`` is that of the particle filter, and ``shots`` are for each circuit.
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
    """Rx on the qubits of ``pairs`` by scaling the amplitude of X. It runs no circuit."""
    qubits = {qubit for pair in working_pairs(executor.device, pairs)[0] for qubit in pair}
    return with_rx(executor.device, {qubit: vendor_law(executor, qubit) for qubit in qubits})


def assemble_device(
    executor: Executor,
    calibrations: Iterable[RxCalibration],
    filters: Iterable[ParticleFilter] = (),
    base: Device | None = None,
) -> Device:
    """``base``, or the vendor's device, with each validated law and each best particle's Rzx."""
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


def with_rx(device: Device, laws: Mapping[int, RxLaw | None]) -> Device:
    """A device on which these qubits make any single-qubit gate in one pulse.

    ``None`` takes a qubit back to ``sx``. Gate sets get the new cost of their single-qubit layers.
    An ``rx`` is taken to have the error of one ``sx``.
    """
    qubits, changed = list(device.qubits), set()
    for index, law in laws.items():
        qubit = qubits[integer("a qubit", index, most=len(qubits) - 1)]
        if law != qubit.rx_law:
            error = None if law is None else qubit.sx_error
            qubits[index] = replace(qubit, rx_law=law, rx_duration=None, rx_error=error)
            changed.add(index)
        if law is not None and device.timing is not None:
            device.timing.check(law.schedule(math.pi))
    gate_sets = {}
    for pair in device:
        if changed.intersection(pair):
            durations, fidelities = zip(*(_layer(qubits[index]) for index in pair), strict=True)
            gate_sets[pair] = replace(
                device[pair], local_duration=max(durations), local_error=1 - math.prod(fidelities)
            )
    return replace(device.with_gate_sets(gate_sets), qubits=tuple(qubits))


def _layer(qubit: Qubit) -> tuple[float, float]:
    """The duration and the fidelity of an arbitrary single-qubit gate."""
    if qubit.rx_duration is not None:
        return qubit.rx_duration, 1 - (qubit.rx_error or 0.0)
    return 2 * (qubit.sx_duration or 0.0), (1 - (qubit.sx_error or 0.0)) ** 2
