"""Running small circuits on many sites at once: lay them side by side, run them, and tally.

A site is one qubit or a pair. Its circuits are as wide as it is, and are measured here. The sites
of a batch take the classical bits in order, so an outcome of a pair is control + 2 x target.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from effgates.characterization.batches import SEPARATION, Site, batch
from effgates.characterization.counts import checked_counts
from effgates.device import Device
from effgates.errors import ExecutorError, InputError
from effgates.executor import Counts, Executor

Floats = NDArray[np.float64]


class AnswerError(ExecutorError, InputError):
    """What an executor returned cannot be matched with the circuits that it was given."""


def side_by_side(
    device: Device, bodies: Mapping[Site, QuantumCircuit], name: str | None = None
) -> QuantumCircuit:
    """One circuit of the device that plays each body on its site, and then measures them all."""
    measured = [qubit for site in bodies for qubit in site]
    circuit = QuantumCircuit(device.num_qubits, len(measured), name=name)
    for site, body in bodies.items():
        circuit.compose(body, site, inplace=True, copy=False)
    circuit.measure(measured, range(len(measured)))
    return circuit


def answers(
    executor: Executor, circuits: Sequence[QuantumCircuit], shots: int, *, label: str = ""
) -> list[Counts]:
    """One unchecked answer for each circuit. ``label`` names the circuits in an error."""
    label = label or f"{len(circuits)} circuits"
    answer = executor.run(circuits, shots=shots)
    if isinstance(answer, Mapping) or not isinstance(answer, Iterable):
        raise AnswerError(
            f"the executor must return a list of counts for {label}, got {answer!r:.60}"
        )
    if len(results := list(answer)) != len(circuits):
        raise AnswerError(
            f"the executor returned {len(results)} counts for {label}, so some are missing or do "
            "not match"
        )
    return results


def tally(counts: Counts, sites: Iterable[Site]) -> list[Floats]:
    """How often each site gave each of its outcomes, from the checked counts of one circuit."""
    text = np.frombuffer("".join(counts).encode(), dtype=np.uint8).reshape(len(counts), -1)
    bits, weights = text[:, ::-1] - ord("0"), np.fromiter(counts.values(), dtype=float)
    found, start = [], 0
    for width in map(len, sites):
        outcomes = bits[:, start : start + width] @ (1 << np.arange(width))
        found.append(np.bincount(outcomes, weights, 2**width).astype(float))
        start += width
    return found


def tallies(
    executor: Executor,
    experiments: Iterable[tuple[Site, Sequence[QuantumCircuit]]],
    shots: int,
    *,
    separation: int = SEPARATION,
) -> list[Floats]:
    """Run each site's circuits, in one call of the executor.

    Args:
        executor: Runs the circuits.
        experiments: Each a site and its circuits. A site may come more than once.
        shots: For each circuit.
        separation: The least number of couplers between two sites that run at once.

    Returns:
        For each experiment, its counts with shape (circuits, outcomes).

    Raises:
        AnswerError: The executor's answer does not hold sound counts for every circuit.
    """
    device, listed = executor.device, list(experiments)
    sites, bodies = [site for site, _ in listed], [own for _, own in listed]
    slots = [
        (turn, [index for index in indices if turn < len(bodies[index])])
        for indices in batch(device, sites, separation)
        for turn in range(max(len(bodies[index]) for index in indices))
    ]
    circuits = [
        side_by_side(device, {sites[index]: bodies[index][turn] for index in indices})
        for turn, indices in slots
    ]
    results = answers(executor, circuits, shots) if circuits else []
    found = [np.zeros((len(own), 2 ** len(site))) for site, own in listed]
    for (turn, indices), circuit, counts in zip(slots, circuits, results, strict=True):
        try:
            checked = checked_counts(circuit.name, counts, circuit.num_clbits)
        except InputError as error:
            raise AnswerError(str(error)) from None
        for index, seen in zip(indices, tally(checked, (sites[i] for i in indices)), strict=True):
            found[index][turn] = seen
    return found


def frequencies(
    executor: Executor,
    experiments: Mapping[Site, Sequence[QuantumCircuit]],
    shots: int,
    *,
    separation: int = SEPARATION,
) -> dict[Site, Floats]:
    """As :func:`tallies`, by site, and as shares of each circuit's shots."""
    counts = tallies(executor, experiments.items(), shots, separation=separation)
    return {
        site: own / own.sum(axis=1, keepdims=True)
        for site, own in zip(experiments, counts, strict=True)
    }
