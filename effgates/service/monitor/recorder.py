"""The executor as one round sees it, which keeps every count."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.batches import batch
from effgates.characterization.circuits import build_circuits, checked_counts, tally
from effgates.characterization.paulis import Floats
from effgates.characterization.probes import Probes
from effgates.characterization.tasks import Task
from effgates.device import Pair
from effgates.errors import ExecutorError
from effgates.executor import Counts, Executor, time_of

_FRESH = timedelta(minutes=15)
"""How old the counts of an unfinished run may be, and still speak of the present."""

_ASKS = 10


class Recorder:
    """Passes circuits on, and books their counts and shots under the present ``purpose``."""

    def __init__(self, executor: Executor, separation: int) -> None:
        self._executor, self._separation = executor, separation
        self.device = executor.device
        self.purpose = ""
        self.counts: dict[str, Counts] = {}
        """By purpose, number and the qubits behind bits 0, 1, and so on."""
        self.shots: Counter[str] = Counter()

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        for _ in range(_ASKS):
            results = list(self._executor.run(circuits, shots=shots))
            if not any(map(self._is_stale, results)):
                break
        else:
            raise ExecutorError("the executor keeps giving the counts of earlier, unfinished runs")
        if len(results) != len(circuits):
            raise ExecutorError(
                f"the executor returned {len(results)} counts for {len(circuits)} circuits"
            )
        for index, circuit in enumerate(circuits):
            read = (step.qubits[0] for step in circuit.data[-circuit.num_clbits :])
            qubits = ",".join(str(circuit.find_bit(qubit).index) for qubit in read)
            name = f"{self.purpose} {len(self.counts)} on {qubits}"
            results[index] = checked_counts(name, results[index], circuit.num_clbits)
            self.counts[name] = results[index]
        self.shots[self.purpose] += len(circuits) * shots
        return results

    def batches(self, pairs: Sequence[Pair]) -> list[list[int]]:
        """The indices of ``pairs`` in groups that can run at once."""
        return batch(self.device, pairs, self._separation)

    def tallies(
        self,
        pairs: Sequence[Pair],
        build: Callable[[list[int]], list[QuantumCircuit]],
        shots: int,
    ) -> list[Floats]:
        """Each pair's counts (C, 4) in the C circuits that ``build`` makes for its batch."""
        batches = self.batches(pairs)
        built = [build(indices) for indices in batches]
        circuits = [circuit for own in built for circuit in own]
        results = iter(self.run(circuits, shots) if circuits else [])
        found: dict[int, Floats] = {}
        for indices, own in zip(batches, built, strict=True):
            found |= zip(indices, np.stack([tally(next(results)) for _ in own], 1), strict=True)
        return [found[index] for index in range(len(pairs))]

    def probe(self, tasks: Sequence[Task], probes: Sequence[Probes], shots: int) -> list[Floats]:
        """The counts of each task's probes, of which all have equally many."""

        def build(indices: list[int]) -> list[QuantumCircuit]:
            names = {index: f"{self.purpose}_{index}" for index in range(len(probes[0]))}
            own = [tasks[index] for index in indices], [probes[index] for index in indices]
            return build_circuits(self.device, *own, names)

        return self.tallies([task.pair for task in tasks], build, shots)

    def _is_stale(self, counts: object) -> bool:
        """A job journal gives a killed round's counts back once, however long ago it ran."""
        if (submitted := getattr(counts, "resumed_from", None)) is None:
            return False
        same = getattr(counts, "calibrated_at", None) in (None, self.device.calibrated_at)
        return not same or time_of(self._executor) - submitted > _FRESH

    def __getattr__(self, name: str) -> Any:
        return getattr(self._executor, name)
