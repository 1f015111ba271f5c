"""What the simulated vendor reports of its chip. It takes no calibration."""

import math
from collections.abc import Sequence
from datetime import datetime

from effgates.device import Device, GateRecord, Qubit
from effgates.gates import NativeGate
from effgates.synthesis import GateSet
from effgates_sim.physics.calibration import ECR, rotary_angle
from effgates_sim.physics.chip import Chip, Coupling, Transmon


def reported_device(
    chip: Chip, transmons: Sequence[Transmon], when: datetime, rotary: float
) -> Device:
    """An ideal ``ecr`` on each pair, all tuned at ``when`` with a tone of ``rotary`` hertz."""
    return Device(
        {coupling.pair: _gate_set(chip, coupling) for coupling in chip.couplings},
        tuple(map(reported_qubit, transmons)),
        name=chip.name,
        timing=chip.timing,
        calibrated_at=when,
        simulated=True,
        gate_records=(
            *(GateRecord("sx", (qubit,), when) for qubit in range(len(transmons))),
            *(GateRecord("ecr", coupling.pair, when) for coupling in chip.couplings),
        ),
        rotary={
            coupling.pair: rotary_angle(rotary, chip.gate_samples(coupling)[0], chip.timing)
            for coupling in chip.couplings
            if coupling.gate_error != 1
        },
    )


def reported_qubit(transmon: Transmon) -> Qubit:
    """The values of a transmon that a vendor publishes."""
    return Qubit(
        t1=transmon.t1,
        t2=transmon.t2,
        frequency=transmon.frequency,
        sx_duration=transmon.sx_duration,
        sx_error=transmon.sx_error,
        readout_duration=transmon.readout_duration,
        readout_errors=transmon.readout_errors,
    )


def _gate_set(chip: Chip, coupling: Coupling) -> GateSet:
    half, echo = chip.gate_samples(coupling)
    # Rounding to femtoseconds gives 660e-9 itself, not its neighbour among the floats.
    duration = round((2 * half + echo) * chip.timing.dt, 15)
    gate = NativeGate("ecr", ECR, duration, coupling.gate_error)
    transmons = [chip.transmons[qubit] for qubit in coupling.pair]
    # A layer of arbitrary single-qubit gates takes two sx on each qubit.
    return GateSet(
        [gate],
        local_duration=round(2 * max(transmon.sx_duration for transmon in transmons), 15),
        local_error=1 - math.prod((1 - transmon.sx_error) ** 2 for transmon in transmons),
    )
