"""The simulator to which Runtime's local mode hands its circuits."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.result import Result
from qiskit_aer import AerSimulator

from effgates.device import Device
from effgates_hardware.instructions import in_standard_instructions
from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.parts import independent_parts
from effgates_hardware.local.sampling import sample_pair, sample_with_aer

_DONE = {"success": True, "status": "DONE"}


class LocalSimulator(AerSimulator):
    """Simulates a fake backend, one independent part of a circuit at a time.

    Given the fake backend itself, Runtime would simulate all active qubits as one state, which
    rules out a batch of 50 pairs, and would give every circuit of a job the same random numbers.
    It uses an ``AerSimulator`` as it is, so this is one.
    """

    def __init__(self, backend: BackendV2, device: Device) -> None:
        super().__init__()
        self._noise = SnapshotNoise(backend, device)
        self._snapshot_properties = cache(getattr(backend, "properties", lambda: None))
        self._position = count()

    def __deepcopy__(self, memo: dict[int, Any]) -> "LocalSimulator":
        """Runtime copies its simulator for each job. Copies share the noise and count anew."""
        twin = object.__new__(LocalSimulator)
        AerSimulator.__init__(twin)
        twin._noise, twin._snapshot_properties = self._noise, self._snapshot_properties
        twin._position = count()
        return twin

    def properties(self) -> Any:
        """The snapshot's properties, which local jobs pass on as their own."""
        return self._snapshot_properties()

    def run(
        self, circuits: Sequence[QuantumCircuit], *, shots: int, seed_simulator: int, **_: Any
    ) -> "Future[Result]":
        """Sample each circuit with random numbers of its own."""
        results = []
        for circuit in circuits:
            rng = np.random.default_rng([seed_simulator, next(self._position)])
            memory = self._memory(in_standard_instructions(circuit)[0], shots, rng)
            results.append({**_DONE, "shots": shots, "data": {"memory": memory}})
        job: Future[Result] = Future()
        job.set_result(Result.from_dict({**_DONE, "results": results, "metadata": {}}))
        return job

    def _memory(self, circuit: QuantumCircuit, shots: int, rng: np.random.Generator) -> list[str]:
        bits = np.zeros((shots, circuit.num_clbits), dtype=np.uint8)
        for part in independent_parts(circuit):
            if len(part.qubits) <= 2 and part.measures_last:
                sample_pair(part, self._noise, bits, rng)
            else:
                sample_with_aer(circuit, part, self._noise, bits, rng)
        rows = np.packbits(bits, axis=1, bitorder="little")[:, ::-1]
        return [f"0x{row.tobytes().hex()}" for row in rows]
