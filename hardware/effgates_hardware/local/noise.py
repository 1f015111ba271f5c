"""The noise of a fake backend, worked out only for the qubits that circuits use."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2

from effgates.device import Device
from effgates_sim.gate_level import QubitModel, decay_rates


class SnapshotNoise:
    """Gates depolarize by their reported error, delays relax, and readout errs as reported."""

    def __init__(self, backend: BackendV2, device: Device) -> None:
        self._target = backend.target
        self._coherent_error = getattr(backend, "coherent_error", None)
        self.dt = self._target.dt or 0.0
        self.qubits = [
            QubitModel(*decay_rates(qubit.t1, qubit.t2), readout=qubit.readout_errors or (0.0, 0.0))
            for qubit in device.qubits
        ]

    def depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """The p of rho -> (1 - p) rho + p I/d that has the gate's average infidelity."""
        error = getattr(self._target[name].get(qubits), "error", None) or 0.0
        dimension = 2 ** len(qubits)
        return min(error * dimension / (dimension - 1), 1.0)

    def coherent(
        self, name: str, qubits: tuple[int, ...], params: Sequence[float]
    ) -> NDArray[np.complex128] | None:
        """The unitary that follows a gate by mistake, if there is one."""
        if self._coherent_error is None or len(qubits) != 2:
            return None
        return self._coherent_error(name, qubits, params)
