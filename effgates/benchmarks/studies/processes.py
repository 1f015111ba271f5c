"""Two-qubit gates, compiled by each arm and measured by process tomography."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

from effgates.benchmarks.arms import Setup
from effgates.benchmarks.programs import Compiler
from effgates.benchmarks.provenance import provenance_of
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.studies.study import Request, Result
from effgates.benchmarks.sweep import reseeded
from effgates.characterization.parallel import side_by_side
from effgates.device import Device, Pair, Qubit
from effgates.executor import Executor
from effgates.jobs import SHOTS_PER_SECOND, check_cost
from effgates.methods.tomography import (
    STATES,
    Process,
    probes,
    process_tomography,
    readout_bodies,
)
from effgates.progress import task

SHOTS = 32768
"""For each of 144 circuits. An error then has a standard error of about 0.001."""


@dataclass(frozen=True)
class Measured:
    """One gate as one arm makes it."""

    process: Process
    error: Estimate
    duration: float
    limit: float | None
    """The error of decay alone over ``duration``, by the vendor's T1 and T2."""


def measure_gates(
    executor: Executor,
    pair: Pair,
    devices: Mapping[str, Device],
    gates: Mapping[str, Gate],
    settings: Settings,
) -> dict[str, dict[str, Measured]]:
    """By arm and then by label. The arms of a gate run together, so drift falls on all alike."""
    vendor = executor.device
    compiler = Compiler(settings, vendor, devices, pair)
    results: dict[str, dict[str, Measured]] = {arm: {} for arm in devices}
    compiled, bodies = {}, {}
    for label, gate in gates.items():
        circuit = QuantumCircuit(2)
        circuit.append(gate, (0, 1))
        compiled[label] = compiler.programs(label, circuit)
        bodies[label] = [_on_two_qubits(program.circuit, pair) for program in compiled[label]]
    with task("Process tomography", len(gates)) as advance:
        for label, gate in gates.items():
            processes = process_tomography(
                reseeded(executor, settings.seed_for(f"tomography {label}")),
                pair,
                bodies[label],
                shots=settings.shots,
                mitigation=settings.mitigation,
            )
            for program, process in zip(compiled[label], processes, strict=True):
                error = Estimate(*process.error(Operator(gate).data))
                limit = coherence_limit([vendor.qubits[q] for q in pair], program.duration)
                results[program.arm][label] = Measured(process, error, program.duration, limit)
            advance(1)
    return results


def price_gates(executor: Executor, pair: Pair, count: int, settings: Settings) -> None:
    """Show a paying executor the tomography of ``count`` gates, whose own length hardly counts."""
    bodies = probes(QuantumCircuit(2), STATES) * len(settings.arms)
    if settings.mitigation:
        bodies += readout_bodies()
    circuits = [side_by_side(executor.device, {pair: body}) for body in bodies]
    check_cost(executor, circuits * count, settings.shots, calls=count)


def coherence_limit(qubits: Sequence[Qubit], duration: float) -> float | None:
    """The average gate infidelity of idling for ``duration``; ``None`` if T1 or T2 is unknown."""
    fidelity = 1.0
    for qubit in qubits:
        if not qubit.t1 or not qubit.t2:
            return None
        t2 = min(qubit.t2, 2 * qubit.t1)
        fidelity *= (1 + np.exp(-duration / qubit.t1) + 2 * np.exp(-duration / t2)) / 4
    size = 2 ** len(qubits)
    return float(size / (size + 1) * (1 - fidelity))


def error_rows(measured: Mapping[str, Mapping[str, Measured]]) -> list[Result]:
    """Each gate's error, and its coherence limit where that is known."""
    rows = []
    for arm, own in measured.items():
        for label, item in own.items():
            value, stderr = item.error.value, item.error.stderr
            rows.append(Result(arm, 2, "gate_error", value, stderr, item.duration, label))
            if item.limit is not None:
                rows.append(Result(arm, 2, "coherence_limit", item.limit, 0, item.duration, label))
    return rows


def record(
    executor: Executor, request: Request, layout: Sequence[int], setups: Mapping[str, Setup]
) -> dict[str, Any]:
    """What it takes to repeat a study, and what its set-ups cost."""
    asked = {name: value for name, value in vars(request).items() if name != "devices"}
    return {
        "request": asked,
        "layout": list(layout),
        "setup_seconds": {a: s.shots and s.shots / SHOTS_PER_SECOND for a, s in setups.items()},
        "rejections": {a: list(map(asdict, s.device.rejections)) for a, s in setups.items()},
        **provenance_of(executor),
    }


def _on_two_qubits(circuit: QuantumCircuit, pair: Pair) -> QuantumCircuit:
    narrow = QuantumCircuit(2)
    for item in circuit.data:
        narrow.append(item.operation, [pair.index(circuit.find_bit(q).index) for q in item.qubits])
    return narrow
