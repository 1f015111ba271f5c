"""Compile circuits with effgates and with Qiskit at level 3, and measure both alike."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.providers import BackendV2
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason

from effgates.scheduling import circuit_duration
from effgates.transpiler import compile
from effgates.transpiler.backends import device_for

_PATIENCE = 1.0
"""Seconds. A compilation that has taken this long in all is not repeated."""


class Figures(NamedTuple):
    """Of one compilation. Times are in seconds, and the least of the repetitions."""

    time: float
    processor_time: float
    two_qubit_gates: int
    duration: float
    error: float
    """The sum of -log(1 - error) over all gates and measurements, by the backend's figures."""


class Row(NamedTuple):
    """One circuit on one backend."""

    name: str
    backend: str
    width: int
    routed: bool
    """Whether Qiskit found no layout that needs no swap."""
    network: bool
    """Whether effgates chose a parity network."""
    ours: Figures
    qiskit: Figures

    @property
    def ratios(self) -> np.ndarray:
        """Each of our figures over Qiskit's."""
        pairs = zip(self.ours, self.qiskit, strict=True)
        return np.array([ours / theirs if ours and theirs else 1.0 for ours, theirs in pairs])


class Contest:
    """Both compilers, for a backend's own gates. Qiskit's pass manager is built once, untimed."""

    def __init__(self, backend: BackendV2, *, seed: int, repeats: int) -> None:
        self._backend, self._seed, self._repeats = backend, seed, repeats
        self._device = device_for(backend)
        self._manager = generate_preset_pass_manager(3, backend, seed_transpiler=seed)

    def row(self, name: str, circuit: QuantumCircuit) -> Row:
        """Compile ``circuit`` both ways."""
        _, their_figures = self._measured(lambda: self._manager.run(circuit))
        found = self._manager.property_set["VF2Layout_stop_reason"]
        ours, figures = self._measured(lambda: compile(circuit, self._device, seed=self._seed))
        routed = found is not VF2LayoutStopReason.SOLUTION_FOUND
        network = bool(ours.metadata.get("parity_networks"))
        return Row(
            name, self._backend.name, circuit.num_qubits, routed, network, figures, their_figures
        )

    def _measured(self, run: Callable[[], QuantumCircuit]) -> tuple[QuantumCircuit, Figures]:
        times: list[tuple[float, float]] = []
        while len(times) < self._repeats and sum(wall for wall, _ in times) < _PATIENCE:
            wall, processor = time.perf_counter(), time.process_time()
            compiled = run()
            times.append((time.perf_counter() - wall, time.process_time() - processor))
        target, gates, error = self._backend.target, 0, 0.0
        for name, qubits in _instructions(compiled, range(compiled.num_qubits)):
            if name in target and (listed := target[name].get(qubits)):
                gates += len(qubits) == 2
                error -= math.log1p(-min(listed.error or 0.0, 0.999))
        duration = circuit_duration(compiled, self._device)
        wall, processor = np.min(times, axis=0).tolist()
        return compiled, Figures(wall, processor, gates, duration, error)


def _instructions(
    circuit: QuantumCircuit, physical: Sequence[int]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each instruction with its qubits. Every body of control flow counts once."""
    place = dict(zip(circuit.qubits, physical, strict=True))
    for step in circuit.data:
        qubits = tuple(map(place.__getitem__, step.qubits))
        if step.is_control_flow():
            for body in step.operation.blocks:
                yield from _instructions(body, qubits)
        else:
            yield step.name, qubits
