"""A small device that uses every part of the device file."""

import math
from datetime import UTC, datetime

from qiskit.circuit.library import ECRGate, RZXGate
from qiskit.quantum_info import random_unitary

from effgates import Device, GateSet, NativeGate, Pulse, Qubit
from effgates.device import Rejection
from effgates.gates.fit import Fit
from effgates.pulses import Drag, GaussianSquare, Play, Schedule, Timing

NOON = datetime(2026, 1, 2, 12, 0, 0, 123456, tzinfo=UTC)
ECR = NativeGate("ecr", ECRGate().to_matrix(), 660e-9, 0.008)


def measured(seed, name="cr"):
    """Half a CX and a little more, between single-qubit gates that differ with the seed."""
    before, after = (
        random_unitary(2, seed=10 * seed + side).tensor(random_unitary(2, seed=seed + side)).data
        for side in (1, 2)
    )
    plays = (
        Play(0, 0, 1, GaussianSquare(640, 0.1 + seed / 30, 32.0, 512.0)),
        Play(0, 1, 1, Drag(120, 0.1, 30.0, beta=-1 / 3)),
    )
    return NativeGate(
        name,
        after @ RZXGate(math.pi / 4 + 0.05 + seed / 100).to_matrix() @ before,
        320e-9,
        0.004,
        pulse=Pulse(name, 320e-9, Schedule(plays, 5e-10), angle=0.83),
        fit=Fit("controlled", NOON),
    )


def lab_device(width=3):
    """A line of qubits on which each pair has ``ecr`` and a pulse ``cr`` of its own."""
    qubit = Qubit(1e-3 / 7, 1e-4, 4.9e9, 60e-9, 2e-4, 1.3e-6, (0.01, 0.02))
    return Device(
        {(i + 1, i): GateSet([ECR, measured(i)], 120e-9) for i in range(width - 1)},
        (qubit,) * width,
        name="Zürich lab",
        timing=Timing(5e-10, 8, 16),
        calibrated_at=NOON,
        simulated=True,
        rejections=(Rejection((1, 0), "cr2", "leaks 2e-2"),),
    )
