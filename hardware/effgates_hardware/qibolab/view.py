"""The vendor's view of a platform: its native gates as a ``Device``."""

from contextlib import suppress
from datetime import datetime

from qiskit.circuit.library import get_standard_gate_name_mapping

from effgates.device import Device, Pair, Qubit
from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.pulses import Pulse
from effgates.synthesis import GateSet
from effgates_hardware.qibolab.loading import is_simulated
from effgates_hardware.qibolab.natives import Natives
from effgates_hardware.qibolab.schedules import schedule_of

_STANDARD = get_standard_gate_name_mapping()


def device_of(natives: Natives, calibrated_at: datetime | None) -> Device:
    """Qibolab keeps no error rates. Only an emulator tells T1 and T2, which then bound them."""
    platform = natives.platform
    if not natives.pairs:
        raise InputError(f"{platform.name} has no calibrated CZ, CNOT or iSWAP")
    qubits = tuple(_qubit(natives, index) for index in range(len(natives.names)))
    gate_sets = {
        pair: _gate_set(natives, pair, [qubits[index] for index in pair]) for pair in natives.pairs
    }
    return Device(
        gate_sets, qubits, platform.name, natives.timing, calibrated_at, is_simulated(platform)
    )


def _qubit(natives: Natives, index: int) -> Qubit:
    def seconds(*names: str) -> float | None:
        gates = [
            natives.gates[name, (index,)] for name in names if (name, (index,)) in natives.gates
        ]
        return max((gate.duration * 1e-9 for gate in gates), default=None)

    chip = natives.platform.parameters.configs.get("hamiltonian")
    transmon = getattr(chip, "qubits", {}).get(natives.names[index])
    t1, t2 = (getattr(transmon, name, {}).get((0, 1)) for name in ("t1", "t2"))
    t1, t2, duration = t1 and t1 * 1e-9, t2 and t2 * 1e-9, seconds("sx", "x")
    return Qubit(
        t1=t1,
        t2=t2,
        frequency=natives.frequency(index),
        sx_duration=duration,
        sx_error=duration * (1 / t1 + 2 / t2) / 6 if t1 and t2 and duration else None,
        readout_duration=seconds("measure"),
    )


def _gate_set(natives: Natives, pair: Pair, qubits: list[Qubit]) -> GateSet:
    rates = [(1 / qubit.t1 + 2 / qubit.t2) / 5 for qubit in qubits if qubit.t1 and qubit.t2]
    gates = []
    for name, native in natives.gates_on(pair).items():
        duration, schedule = native.duration * 1e-9, None
        with suppress(InputError):
            schedule = schedule_of(native, pair, natives, exchange=name == "iswap")
        error = min(duration * sum(rates), 0.75) if len(rates) == 2 else None
        pulse = Pulse(name, duration, schedule, instruction=name)
        gates.append(NativeGate(name, _STANDARD[name].to_matrix(), duration, error, pulse=pulse))
    return GateSet(
        gates,
        local_duration=2 * max(qubit.sx_duration or 0.0 for qubit in qubits),
        local_error=min(2 * sum(qubit.sx_error or 0.0 for qubit in qubits), 1.0),
    )
