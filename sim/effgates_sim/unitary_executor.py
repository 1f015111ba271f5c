"""An executor for one pair whose pulse has a unitary that you choose."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate

from effgates._utils.checks import integer, number
from effgates.device import Device, Pair, Qubit
from effgates.errors import InputError
from effgates.executor import Capabilities, Counts, offering
from effgates.gates import NativeGate
from effgates.pulses import Pulse, Timing
from effgates.synthesis import GateSet
from effgates.weyl import nearest_unitary
from effgates_sim.channels import depolarized
from effgates_sim.engine import Engine, EngineOptions
from effgates_sim.model import Array, Model, QubitModel, decay_rates
from effgates_sim.results import Distribution
from effgates_sim.stream import ShotStream

_SX_DURATION = 60e-9
_TIMING = Timing(0.5e-9)
_ECR = ECRGate().to_matrix()


class UnitaryExecutor(ShotStream):
    """The pair (0, 1), on which the pulse "cr" is ``unitary``. All else is ideal by default.

    The vendor's gate is an exact ``ecr``. ``sx`` and ``x`` last 60 ns.

    Args:
        unitary: What the pulse does, in Qiskit's order.
        depolarizing: The p of rho -> (1 - p) rho + p I/4, after each pulse.
        readout_error: A probability, or those of reading 1 from 0 and 0 from 1, or two such pairs.
        single_qubit_error: The average infidelity of depolarizing on each ``sx`` and ``x``.
        overrotation: The relative error of the angle of ``sx`` and ``x``.
        t1: The relaxation time of both qubits, over gates and idle time.
        t2: Their coherence time, at most and by default ``2 * t1``.
        duration: The length of the pulse.
        seed: Fixes the stream of shots.

    Raises:
        InputError: ``unitary`` is none, or a value is out of range. Times are in seconds.
    """

    capabilities = Capabilities(simulated=True)

    def __init__(
        self,
        unitary: ArrayLike,
        depolarizing: float = 0.0,
        *,
        readout_error: ArrayLike = 0.0,
        single_qubit_error: float = 0.0,
        overrotation: float = 0.0,
        t1: float | None = None,
        t2: float | None = None,
        duration: float = 320e-9,
        seed: int | None = None,
    ) -> None:
        matrix = nearest_unitary(unitary)
        if matrix.shape != (4, 4):
            raise InputError(f"unitary must be one 4x4 matrix, got shape {matrix.shape}")
        self._noisy = depolarized(matrix, number("depolarizing", depolarizing, most=1))
        self._pulse = Pulse("cr", duration)
        self._rng = np.random.default_rng(None if seed is None else integer("seed", seed))

        error = number("single_qubit_error", single_qubit_error, most=0.5)
        ratio = 1 + number("overrotation", overrotation, least=-1, most=1)
        t1 = None if t1 is None else number("t1", t1, least=1e-12)
        limit = 2 * (t1 or math.inf)
        t2 = (t1 and limit) if t2 is None else number("t2", t2, least=1e-12, most=limit)
        readouts = _readout_errors(readout_error)
        qubit = QubitModel(*decay_rates(t1, t2), depolarizing=2 * error, drive_ratio=ratio)
        self._qubits = [replace(qubit, readout=errors) for errors in readouts]

        reported = Qubit(t1=t1, t2=t2, sx_duration=_SX_DURATION, sx_error=error)
        ecr = NativeGate("ecr", _ECR, 2 * self._pulse.duration + _SX_DURATION)
        self.device = Device(
            {(0, 1): GateSet([ecr], local_duration=2 * _SX_DURATION)},
            tuple(replace(reported, readout_errors=errors) for errors in readouts),
            name="unitary",
            timing=_TIMING,
            simulated=True,
        )
        offering(self.device, self.pulses)

    def pulses(self, pair: Pair, angles: Iterable[float] = ()) -> list[Pulse]:
        """The pulse whose unitary was given.

        Args:
            pair: One of the device's.
            angles: They are ignored.

        Returns:
            That one pulse.

        Raises:
            InputError: The device has no such pair.
        """
        self.device[pair]
        return [self._pulse]

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        """Independent shots of each circuit.

        Args:
            circuits: Compiled for the device, and with measurements.
            shots: For each circuit.

        Returns:
            Each circuit's counts, by bit string in Qiskit's order.

        Raises:
            InputError: A circuit has an instruction that the device cannot run.
        """
        return self._engine.run(circuits, shots, self._rng)

    def distribution(self, circuit: QuantumCircuit) -> Distribution:
        """The probabilities from which ``run`` draws, for a circuit measured at its end.

        Args:
            circuit: As for :meth:`run`.

        Returns:
            An object with ``probability(bits)``, ``marginals`` and ``parity(clbits)``.

        Raises:
            InputError: The circuit cannot run, or only Aer can run it.
        """
        return self._engine.distribution(circuit)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(
            Model(self.device, self._qubits.__getitem__, self._kraus, 2, {}), EngineOptions()
        )

    def _kraus(self, pair: Pair, pulse: Pulse) -> Array:
        name = pulse.instruction or pulse.name
        if name not in ("cr", "ecr"):
            raise InputError(f"a UnitaryExecutor plays only 'cr' and 'ecr', got {name!r}")
        return self._noisy if name == "cr" else _ECR[None]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_engine"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        offering(self.device, self.pulses)


def _readout_errors(errors: Any) -> list[tuple[float, float]]:
    try:
        table = np.broadcast_to(np.asarray(errors, dtype=object), (2, 2)).tolist()
    except ValueError:
        raise InputError(
            f"readout_error must be a number, two numbers or two pairs of them, got {errors!r}"
        ) from None
    return [
        (number("readout_error", up, most=1), number("readout_error", down, most=1))
        for up, down in table
    ]
