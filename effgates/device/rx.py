"""Qubits that make any single-qubit gate in one pulse."""

import math
from collections.abc import Mapping
from dataclasses import replace

from effgates._utils.checks import integer
from effgates.device import Device, Qubit
from effgates.pulses import RxLaw


def with_rx(device: Device, laws: Mapping[int, RxLaw | None]) -> Device:
    """A device on which these qubits make any single-qubit gate in one pulse.

    An ``rx`` is taken to have the error of one ``sx``.

    Args:
        device: It is not changed.
        laws: By qubit. ``None`` takes a qubit back to ``sx``.

    Returns:
        A copy whose gate sets have the new cost of their single-qubit layers.

    Raises:
        InputError: The device lacks a qubit, or cannot play a law's pulse of angle pi.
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
