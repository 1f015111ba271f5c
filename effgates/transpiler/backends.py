"""Any Qiskit backend or target as a device to compile for."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import permutations
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import CXGate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TransformationPass
from qiskit.transpiler.passes import BasisTranslator, Optimize1qGatesDecomposition

from effgates.device import Device, Pair, Qubit
from effgates.device.target import DeviceTarget
from effgates.device.vendor import SYMMETRIC_GATES, device_from_backend, vendor_gate_set
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis import GateSet

_FAMILIES = frozenset({"rxx", "ryy", "rzx", "rzz"})
_ANGLES = np.linspace(-math.pi / 2, math.pi / 2, 129).tolist()
"""Where a gate's angle bounds are probed, since a target does not give them out."""
_UNKNOWN_DURATION = 1e-9
_BARELY_ALIVE = 0.999
_MOST_KEPT = 4
_kept: dict[Hashable, Device] = {}


def device_for(backend: BackendV2 | Target, width: int = 0, *, revive: bool = False) -> Device:
    """The device behind a backend or a target, from its fixed and continuous two-qubit gates.

    Devices are kept by their figures, with all that compilation has worked out about them.

    Args:
        backend: One whose gates have no durations is compiled for the fewest gates.
        width: The number of qubits, if the backend has any number of them.
        revive: Count the gates with an error of 1 as working, as Qiskit does.
    """
    target = backend if isinstance(backend, Target) else backend.target
    if isinstance(target, DeviceTarget):
        return cast(Device, target.device)
    if isinstance(backend, Target):
        backend = SimpleNamespace(target=target, name="the target")
    width = target.num_qubits or max(width, 1)
    key: Any = type(backend), backend.name, width, revive, _figures(target)
    if (device := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        device = Device({}, (Qubit(),) * width, name=backend.name)
        if target.num_qubits:
            device = device_from_backend(backend, simulated=False)
        gate_sets = _gate_sets(target, device.qubits, revive)
        device = _kept[key] = replace(device, gate_sets=gate_sets)
    return device


def routing_device(target: Target) -> Device:
    """``device_for``, or a CX on each coupled pair of a target whose gates cannot be priced."""
    device = device_for(target)
    if len(device) or (coupling_map := target.build_coupling_map()) is None:
        return device
    gates = GateSet([NativeGate("cx", CXGate().to_matrix(), _UNKNOWN_DURATION)])
    return device.with_gate_sets(dict.fromkeys(coupling_map.get_edges(), gates))


def device_and_translation(
    backend: BackendV2 | Target, width: int
) -> tuple[Device, list[TransformationPass]]:
    """The device to compile for, and the passes that then give the backend's own gates.

    Where no two-qubit gate can be priced, such as ``cp`` alone, Qiskit translates from CX gates.
    """
    target = backend if isinstance(backend, Target) else backend.target
    device = device_for(backend, width)
    if len(device) or target.build_coupling_map() is None:
        return device, own_single_qubit_gates(target)
    return routing_device(target), _translation(target)


def own_single_qubit_gates(target: Target) -> list[TransformationPass]:
    """The passes that turn rz, sx and x into a target's gates: none if it has those."""
    return [] if {"rz", "sx", "x"} <= set(target) else _translation(target)


def _translation(target: Target) -> list[TransformationPass]:
    translate = BasisTranslator(SessionEquivalenceLibrary, None, target)
    return [translate, Optimize1qGatesDecomposition(target=target)]


def _figures(target: Target) -> Hashable:
    """Everything that the device is made from, since a target can be changed in place."""
    rows: list[Hashable] = [target.dt, target.granularity, target.min_length]
    rows += [q and (q.t1, q.t2) for q in target.qubit_properties or ()]
    for name, listed in target.items():
        rows += name, *listed, *(p and (p.duration, p.error) for p in listed.values())
        if (shape := _shape(target, name)) is not None:
            rows.append(shape if isinstance(shape, tuple) else shape.tobytes())
    return tuple(rows)


def _shape(target: Target, name: str) -> Any:
    """The matrix of a fixed two-qubit gate, or a family's range of angles; otherwise ``None``."""
    gate = target.operation_from_name(name)
    if not isinstance(gate, Gate) or gate.num_qubits != 2:
        return None
    if not gate.params:
        return gate.to_matrix() if hasattr(gate, "__array__") else None
    if name not in _FAMILIES or not isinstance(gate.params[0], Parameter):
        return None
    angles = _ANGLES
    if target.gate_has_angle_bounds(name):
        angles = [angle for angle in angles if target.supported_angle_bound(name, [angle])]
    if {0.0, _ANGLES[-1]} <= set(angles):
        return 0.0, _ANGLES[-1]
    return (angles[0], angles[-1]) if len(angles) > 1 else None


def _gate_sets(target: Target, qubits: tuple[Qubit, ...], revive: bool) -> dict[Pair, GateSet]:
    found: dict[Any, list[NativeGate | GateFamily]] = defaultdict(list)
    for name in target:
        shape = _shape(target, name)
        for pair, known in target[name].items() if shape is not None else ():
            duration, error = getattr(known, "duration", None), getattr(known, "error", None)
            error = error and min(error, _BARELY_ALIVE if revive else 1.0)
            kind = GateFamily if isinstance(shape, tuple) else NativeGate
            gate = kind(name, shape, duration or _UNKNOWN_DURATION, error)
            # A gate that is listed for no particular qubits works on all of them.
            for where in [pair] if pair else permutations(range(len(qubits)), 2):
                found[where].append(gate)
    shared: dict[Hashable, GateSet] = {}
    gate_sets = {}
    for (first, second), gates in found.items():
        symmetric = all(gate.name in SYMMETRIC_GATES for gate in gates)
        if not (first > second and symmetric and gates == found.get((second, first))):
            key = *map(id, gates), qubits[first], qubits[second]
            if key not in shared:
                shared[key] = vendor_gate_set(gates, [qubits[first], qubits[second]])
            gate_sets[first, second] = shared[key]
    return gate_sets
