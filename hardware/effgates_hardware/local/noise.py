"""The noise of a fake backend, worked out only for the qubits that circuits use."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2

from effgates.device import Device


class SnapshotNoise:
    """Gates depolarize by their reported error, delays relax, and readout errs as reported."""

    def __init__(self, backend: BackendV2, device: Device) -> None:
        self.target = backend.target
        self._qubits = device.qubits
        self._coherent_error = getattr(backend, "coherent_error", None)

    def depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """The p of rho -> (1 - p) rho + p I/d that has the gate's average infidelity."""
        error = getattr(self.target[name].get(qubits), "error", None) or 0.0
        dimension = 2 ** len(qubits)
        return min(error * dimension / (dimension - 1), 1.0)

    def coherent(
        self, name: str, qubits: tuple[int, ...], params: Sequence[float]
    ) -> NDArray[np.complex128] | None:
        """The unitary that follows a gate by mistake, if there is one."""
        if self._coherent_error is None or len(qubits) != 2:
            return None
        return self._coherent_error(name, qubits, params)

    def relaxation(self, qubit: int, samples: float) -> list[NDArray[np.complex128]]:
        """Kraus operators of a delay: populations decay with T1, and coherences with T2."""
        seconds = samples * (self.target.dt or 0.0)
        t1 = self._qubits[qubit].t1 or math.inf
        t2 = min(self._qubits[qubit].t2 or math.inf, 2 * t1)
        population, coherence = math.exp(-seconds / t1), math.exp(-seconds / t2)
        operators = (
            [[1, 0], [0, coherence]],
            [[0, math.sqrt(1 - population)], [0, 0]],
            [[0, 0], [0, math.sqrt(max(population - coherence**2, 0.0))]],
        )
        return [np.array(operator, dtype=complex) for operator in operators]

    def readout(self, qubit: int) -> tuple[float, float]:
        """The probabilities of reading 1 from 0, and of reading 0 from 1."""
        return self._qubits[qubit].readout_errors or (0.0, 0.0)
