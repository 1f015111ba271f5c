"""The vendor's view of a device, read from a Qiskit backend."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from qiskit.circuit import Gate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from effgates.device import Device, FrequencyShift, GateRecord, Pair, Qubit
from effgates.gates import GateFamily, NativeGate
from effgates.pulses import Timing
from effgates.synthesis import GateSet

RZZ_RANGE = (0.0, math.pi / 2)
"""The angles at which IBM's devices run ``rzz``."""

SYMMETRIC_GATES = frozenset({"cz", "rzz"})
"""Gates that a coupler runs alike in both directions."""

_FIXED_GATES = ("ecr", "cz", "cx")
_COMMON = frozenset({"id", "rz", "sx", "x", "rx", "measure", "delay"})
"""Instructions on one qubit whose durations the other fields of ``Qubit`` give."""


def device_from_backend(backend: BackendV2, *, simulated: bool) -> Device:
    """The calibrated gates and qubit properties that ``backend`` reports.

    A coupler whose gates are symmetric (``cz``, ``rzz``) is listed by its vendor in both
    directions but plays one pulse. It becomes one pair, lower qubit first, so that it is
    characterized once. A layer of single-qubit gates counts as two ``sx`` on each qubit.

    Args:
        backend: A Qiskit backend.
        simulated: Whether results on it are to be called simulated.

    Returns:
        The device, with each gate's own record where the backend has ``properties()``.
    """
    target = backend.target
    properties = backend.properties() if hasattr(backend, "properties") else None
    qubits = tuple(_qubit(target, properties, index) for index in range(target.num_qubits))
    gates = _gates_by_pair(target)
    gate_sets = {
        pair: vendor_gate_set(gates[pair], [qubits[index] for index in pair])
        for pair in sorted(gates)
        if not _mirrors_another(pair, gates)
    }
    timing = Timing(target.dt, target.granularity, target.min_length) if target.dt else None
    return Device(
        gate_sets,
        qubits,
        name=backend.name,
        timing=timing,
        calibrated_at=calibration_time(properties),
        simulated=simulated,
        gate_records=gate_records(properties),
    )


def calibration_time(properties: Any) -> datetime | None:
    """When the vendor measured a backend's ``properties()``, in UTC."""
    time = getattr(properties, "last_update_date", None)
    return time.astimezone(UTC) if isinstance(time, datetime) else None


def gate_records(properties: Any) -> tuple[GateRecord, ...]:
    """The vendor's own record of each working two-qubit gate and ``sx``.

    Args:
        properties: A backend's ``properties()``, or ``None``.

    Returns:
        Records dated by the gate's error, since the date of its length moves with every update.
    """
    records = []
    for gate in getattr(properties, "gates", ()):
        entries = {entry.name: entry for entry in gate.parameters}
        error = entries.get("gate_error")
        wanted = gate.gate == "sx" or len(gate.qubits) == 2
        if wanted and error and error.value < 1 and isinstance(error.date, datetime):
            length = entries.get("gate_length")
            duration = length and apply_prefix(length.value, length.unit)
            time = error.date.astimezone(UTC)
            records.append(GateRecord(gate.gate, gate.qubits, time, float(error.value), duration))
    return tuple(sorted(records, key=lambda record: (record.qubits, record.gate)))


def reported_zz(backend: BackendV2) -> list[FrequencyShift]:
    """The static ZZ that IBM lists among a backend's general properties.

    Args:
        backend: One of IBM's, or its fake twin.

    Returns:
        A value for each coupler that has one. IBM lists 0 where it has none.
    """
    properties = backend.properties() if hasattr(backend, "properties") else None
    listed = {entry.name: entry for entry in getattr(properties, "general", ())}
    shifts = []
    for low, high in sorted({(min(pair), max(pair)) for pair in _gates_by_pair(backend.target)}):
        if (entry := listed.get(f"zz_{low}{high}")) and entry.value:
            # IBM reports E10 + E01 - E11 - E00.
            hertz, time = -apply_prefix(entry.value, entry.unit), entry.date.astimezone(UTC)
            shifts.append(FrequencyShift((low, high), hertz, None, time, "vendor"))
    return shifts


def reported_layer_fidelities(properties: Mapping[str, Any]) -> dict[tuple[int, ...], float]:
    """The layer fidelities that IBM lists among a backend's general properties.

    Args:
        properties: A backend's ``properties().to_dict()``.

    Returns:
        The value of each chain of qubits. IBM lists the best stretch of each length.
    """
    values = {entry["name"]: entry["value"] for entry in properties.get("general") or ()}
    return {
        tuple(entry["qubits"]): float(values[entry["name"]])
        for entry in properties.get("general_qlists") or ()
        if entry["name"].startswith("lf_") and 0 < values.get(entry["name"], 0) <= 1
    }


def _gates_by_pair(target: Target) -> dict[Pair, list[NativeGate | GateFamily]]:
    gates: dict[Pair, list[NativeGate | GateFamily]] = {}
    for name in (*_FIXED_GATES, "rzz"):
        operation = target.operation_from_name(name) if name in target else None
        if not isinstance(operation, Gate):
            continue
        for pair, reported in target[name].items():
            if pair is None or reported is None or reported.duration is None:
                continue
            error = None if reported.error is None else min(reported.error, 1.0)
            if name != "rzz":
                gate = NativeGate(name, operation.to_matrix(), reported.duration, error)
                gates.setdefault(pair, []).append(gate)
            elif error != 1.0:
                family = GateFamily(name, RZZ_RANGE, reported.duration, error)
                gates.setdefault(pair, []).append(family)
    return gates


def _mirrors_another(pair: Pair, gates: dict[Pair, list[NativeGate | GateFamily]]) -> bool:
    names = {gate.name for gate in gates[pair]}
    reverse = {gate.name for gate in gates.get(pair[::-1], ())}
    return pair[0] > pair[1] and names <= SYMMETRIC_GATES & reverse


def vendor_gate_set(gates: list[NativeGate | GateFamily], qubits: list[Qubit]) -> GateSet:
    """A pair's gates, with two ``sx`` on each of its ``qubits`` for a single-qubit layer."""
    return GateSet(
        gates,
        local_duration=2 * max(qubit.sx_duration or 0.0 for qubit in qubits),
        local_error=min(2 * sum(qubit.sx_error or 0.0 for qubit in qubits), 1.0),
    )


def _qubit(target: Target, properties: Any, index: int) -> Qubit:
    reported = target.qubit_properties[index] if target.qubit_properties else None
    sx, rx, measure = (
        target[name].get((index,)) if name in target else None for name in ("sx", "rx", "measure")
    )
    return Qubit(
        t1=getattr(reported, "t1", None),
        t2=getattr(reported, "t2", None),
        frequency=getattr(reported, "frequency", None),
        sx_duration=getattr(sx, "duration", None),
        sx_error=getattr(sx, "error", None),
        readout_duration=getattr(measure, "duration", None),
        readout_errors=_readout_errors(properties, index, getattr(measure, "error", None)),
        rx_duration=getattr(rx, "duration", None),
        rx_error=getattr(rx, "error", None),
        durations={
            name: duration
            for name in sorted(target.operation_names - _COMMON)
            if (duration := getattr(target[name].get((index,)), "duration", None)) is not None
        },
    )


def _readout_errors(properties: Any, index: int, mean: float | None) -> tuple[float, float] | None:
    values = properties.qubit_property(index) if properties else {}
    if "prob_meas1_prep0" in values and "prob_meas0_prep1" in values:
        return float(values["prob_meas1_prep0"][0]), float(values["prob_meas0_prep1"][0])
    return None if mean is None else (mean, mean)
