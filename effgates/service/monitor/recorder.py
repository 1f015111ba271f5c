"""The executor as one round sees it, which keeps every count."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from qiskit import QuantumCircuit

from effgates.characterization.batches import batch
from effgates.characterization.circuits import probe_bodies
from effgates.characterization.counts import checked_counts
from effgates.characterization.parallel import answers, tallies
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
            results = answers(self._executor, circuits, shots)
            if not any(map(self._is_stale, circuits, results)):
                break
        else:
            raise ExecutorError("the executor keeps giving the counts of earlier, unfinished runs")
        for index, circuit in enumerate(circuits):
            qubits = ",".join(map(str, _measured(circuit)))
            name = f"{self.purpose} {len(self.counts)} on {qubits}"
            results[index] = checked_counts(name, results[index], circuit.num_clbits)
            self.counts[name] = results[index]
        self.shots[self.purpose] += len(circuits) * shots
        return results

    def batches(self, pairs: Sequence[Pair]) -> list[list[int]]:
        """The indices of ``pairs`` in groups that can run at once."""
        return batch(self.device, pairs, self._separation)

    def tallies(
        self, experiments: Iterable[tuple[Pair, Sequence[QuantumCircuit]]], shots: int
    ) -> list[Floats]:
        """The counts (circuits, 4) of each pair's own circuits."""
        return [*tallies(self, experiments, shots, separation=self._separation)]

    def probe(self, tasks: Sequence[Task], probes: Sequence[Probes], shots: int) -> list[Floats]:
        """The counts of each task's probes."""
        experiments = (
            (task.pair, probe_bodies(task.operation(self.device), own))
            for task, own in zip(tasks, probes, strict=True)
        )
        return self.tallies(experiments, shots)

    def _is_stale(self, circuit: QuantumCircuit, counts: object) -> bool:
        """A job journal gives a killed round's counts back once, however long ago it ran."""
        if (submitted := getattr(counts, "resumed_from", None)) is None:
            return False
        if time_of(self._executor) - submitted > _FRESH:
            return True
        if (then := getattr(counts, "calibrated_at", None)) in (None, self.device.calibrated_at):
            return False
        qubits = set(_measured(circuit))
        own = [record for record in self.device.gate_records if qubits.issuperset(record.qubits)]
        return not own or any(record.calibrated_at > then for record in own)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._executor, name)


def _measured(circuit: QuantumCircuit) -> list[int]:
    """The qubit behind each bit, in a circuit that ends by measuring them in order."""
    return [circuit.find_bit(step.qubits[0]).index for step in circuit.data[-circuit.num_clbits :]]
