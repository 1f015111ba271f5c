"""Layout, routing and synthesis in one call."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import (
    Layout,
)

from effgates._utils.checks import integer
from effgates.device import Device
from effgates.errors import InputError
from effgates.freshness import MAX_AGE, warn_if_stale, without_stale
from effgates.transpiler.efficient_synthesis import EfficientSynthesis
from effgates.transpiler.parameter_ranges import Ranges
from effgates.transpiler.placement import place_and_synthesize


def compile(
    circuit: QuantumCircuit,
    device: Device,
    *,
    seed: int | None = None,
    initial_layout: Any = None,
    approximate: bool = False,
    cost: Literal["duration", "error"] | None = None,
    parameter_ranges: Ranges | None = None,
    max_age: float | None = MAX_AGE,
    fall_back: bool = False,
    now: datetime | None = None,
) -> QuantumCircuit:
    """Lay ``circuit`` out on ``device``, route it, and rewrite it in each pair's own gates.

    The result is as wide as the device, and its ``layout`` says where each qubit starts and ends.
    Up to that, its operator is the circuit's, global phase included.

    Args:
        circuit: Any Qiskit circuit. It is not changed.
        device: The gates of each pair.
        seed: For layout and routing.
        initial_layout: The device's qubit for each of the circuit's, as a list, a dictionary or a
            ``Layout``. By default, the good pairs are chosen.
        approximate: Trade distance from each block against gate error. The infidelity that this
            introduces is ``metadata["approximation_infidelity"]`` of the result.
        cost: What to minimize on every pair, in place of each gate set's own choice.
        parameter_ranges: ``(low, high)`` for unbound parameters, by parameter, vector or name. A
            narrow range can allow shorter gates.
        max_age: Warn of definitions that were last measured or checked more than this many seconds
            ago, by default a day. ``None`` allows any age.
        fall_back: Use calibrated gates in place of those definitions.
        now: When the ages are taken. By default the wall clock or, for a simulated device, the
            latest time that it mentions.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit must be a QuantumCircuit, got {circuit!r:.80}")
    if fall_back and isinstance(device, Device):
        device = without_stale(device, max_age=max_age, now=now)
    if cost is not None and isinstance(device, Device):
        device = _with_cost(device, cost)
    synthesis = EfficientSynthesis(
        device, approximate=approximate, parameter_ranges=parameter_ranges
    )
    synthesis.parameter_ranges.check_names(circuit.parameters)
    if circuit.num_qubits > device.num_qubits:
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits, but {device.name} has "
            f"{device.num_qubits}"
        )
    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    seed = integer("seed", seed, most=2**62)
    layout = None if initial_layout is None else _checked_layout(initial_layout, circuit, device)
    compiled = place_and_synthesize(circuit, synthesis, seed, layout)
    warn_if_stale(compiled, device, max_age=max_age, now=now)
    return compiled


def _with_cost(device: Device, cost: Literal["duration", "error"]) -> Device:
    distinct = {id(gates): gates for gates in device.gate_sets.values() if gates.cost != cost}
    changed = {key: replace(gates, cost=cost) for key, gates in distinct.items()}
    return device.with_gate_sets(
        {pair: changed.get(id(gates), gates) for pair, gates in device.gate_sets.items()}
    )


def _checked_layout(layout: Any, circuit: QuantumCircuit, device: Device) -> list[int]:
    if isinstance(layout, Layout):
        layout = layout.get_virtual_bits()
    if isinstance(layout, dict):
        places = {value: key for key, value in layout.items()} | layout
        layout = [places.get(qubit) for qubit in circuit.qubits]
    if not isinstance(layout, Iterable):
        raise InputError(f"initial_layout must be a list of qubits, got {layout!r:.80}")
    last = device.num_qubits - 1
    qubits = [integer("each qubit of initial_layout", qubit, most=last) for qubit in layout]
    if not len(qubits) == len(set(qubits)) == circuit.num_qubits:
        raise InputError(
            f"initial_layout must name {circuit.num_qubits} different qubits, got {qubits!r:.200}"
        )
    return qubits
