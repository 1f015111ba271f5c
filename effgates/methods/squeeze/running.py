"""Run the same kind of experiment on many qubits or pairs at once."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from effgates.device import Device
from effgates.errors import ExecutorError, InputError
from effgates.executor import Executor
from effgates.pulses import Schedule, Timing

Site = tuple[int, ...]
"""One qubit, or a pair."""


def outcomes(
    executor: Executor, experiments: Mapping[Site, Sequence[QuantumCircuit]], shots: int
) -> dict[Site, NDArray[np.float64]]:
    """The frequency of each outcome of each site's circuits, with shape (circuits, outcomes).

    The circuits are as wide as their site, and are measured here. Sites that are not coupled to
    each other share a circuit of the device.
    """
    device = executor.device
    circuits, members = [], []
    for group in uncoupled_groups(device, experiments):
        for index in range(max(len(experiments[site]) for site in group)):
            sites = [site for site in group if index < len(experiments[site])]
            qubits = [qubit for site in sites for qubit in site]
            circuit = QuantumCircuit(device.num_qubits, len(qubits))
            for site in sites:
                circuit.compose(experiments[site][index], site, inplace=True, copy=False)
            circuit.measure(qubits, range(len(qubits)))
            circuits.append(circuit)
            members.append((index, sites))
    results = executor.run(circuits, shots=shots) if circuits else []
    if len(results) != len(circuits) or not all(any(counts.values()) for counts in results):
        raise ExecutorError(f"the executor did not give counts for all {len(circuits)} circuits")

    found = {site: np.zeros((len(runs), 2 ** len(site))) for site, runs in experiments.items()}
    for (index, sites), counts in zip(members, results, strict=True):
        values, shift = [int(bits, 2) for bits in counts], 0
        shares = np.array(list(counts.values())) / sum(counts.values())
        for site in sites:
            size = 2 ** len(site)
            found[site][index] = np.bincount([(v >> shift) % size for v in values], shares, size)
            shift += len(site)
    return found


def uncoupled_groups(device: Device, sites: Iterable[Site]) -> list[list[Site]]:
    """Few groups, in each of which no two sites share a qubit or a coupling."""
    near: dict[int, set[int]] = {qubit: {qubit} for qubit in range(device.num_qubits)}
    for control, target in device.pairs:
        near[control].add(target)
        near[target].add(control)
    groups: list[tuple[list[Site], set[int]]] = []
    for site in sorted(sites):
        group = next((group for group in groups if group[1].isdisjoint(site)), None)
        if group is None:
            groups.append(group := ([], set()))
        group[0].append(site)
        group[1].update(*(near[qubit] for qubit in site))
    return [members for members, _ in groups]


def is_playable(schedule: Schedule, timing: Timing) -> bool:
    try:
        timing.check(schedule)
    except InputError:
        return False
    return True
