"""Qiskit's own compilation at optimization level 3, on chosen qubits of a vendor's device.

Nothing of effgates' compiler is used here, so that the baseline is what a Qiskit user gets.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Delay, Measure, Parameter, Reset, get_control_flow_name_mapping
from qiskit.circuit.library import RXGate, RZGate, RZZGate, SXGate, XGate
from qiskit.transpiler import (
    InstructionProperties,
    PassManager,
    QubitProperties,
    StagedPassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import ALAPScheduleAnalysis, ContextAwareDynamicalDecoupling

from effgates.benchmarks.layouts import pairs_among
from effgates.device import Device
from effgates.device.vendor import SYMMETRIC_GATES
from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.scheduling import circuit_duration

LAYOUT_TRIALS = 20
"""The starting layouts from which one run of level 3 routes."""


class Level3:
    """Compiles circuits onto ``qubits``. Results are as wide as the device.

    A ``routed`` circuit keeps its qubit i on ``qubits[i]`` and keeps its swaps. With
    ``approximate``, Qiskit trades exactness against the vendor's error rates. With ``static``
    its target has no reset, delay or control flow, whose mere presence moves ties in its routing.
    """

    def __init__(
        self,
        device: Device,
        qubits: Sequence[int],
        *,
        seed: int,
        routed: bool = False,
        approximate: bool = False,
        fractional: bool = False,
        static: bool = False,
    ) -> None:
        self._device, self._qubits, self._seed = device, list(qubits), seed
        self._target = vendor_target(device, qubits, fractional=fractional, static=static)
        self._manager = partial(
            generate_preset_pass_manager,
            optimization_level=3,
            target=self._target,
            approximation_degree=None if approximate else 1.0,
            initial_layout=list(range(len(qubits))) if routed else None,
            routing_method="none" if routed else None,
        )
        self._stages = self._manager(seed_transpiler=seed)

    def compile(self, circuit: QuantumCircuit, attempts: int = 1) -> QuantumCircuit:
        """All stages, with ``attempts`` seeds: the shortest circuit in the vendor's gates."""
        others = (self._manager(seed_transpiler=self._seed + k) for k in range(1, attempts))
        compiled = [self._run(stages, circuit) for stages in (self._stages, *others)]
        if len(compiled) == 1:
            return compiled[0]
        return min(compiled, key=lambda candidate: circuit_duration(candidate, self._device))

    def route(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The stages before translation: the same blocks, for another compiler to synthesize."""
        names = ("init", "layout", "routing")
        stages = {name: getattr(self._stages, name) for name in names}
        return self._run(StagedPassManager(names, **stages), circuit)

    def decoupled(self, compiled: QuantumCircuit, device: Device) -> QuantumCircuit | None:
        """``compiled`` after Qiskit's context-aware decoupling, if Qiskit can schedule it."""
        timed = device.timing and all(device.qubits[q].sx_duration for q in self._qubits)
        own_pulses = any(device.qubits[q].rx_law for q in self._qubits)
        if not timed or own_pulses or compiled.has_control_flow_op():
            return None
        narrow = _blank(len(self._qubits), compiled)
        place = dict(zip((compiled.qubits[q] for q in self._qubits), narrow.qubits, strict=True))
        for step in compiled.data:
            narrow._append(step.replace(qubits=[place[qubit] for qubit in step.qubits]))
        passes = [
            ALAPScheduleAnalysis(target=self._target),
            ContextAwareDynamicalDecoupling(self._target),
        ]
        return self._run(PassManager(passes), narrow)

    def _run(self, stages: PassManager, circuit: QuantumCircuit) -> QuantumCircuit:
        try:
            narrow = stages.run(circuit)
        except TranspilerError as error:
            raise InputError(f"Qiskit cannot compile for {self._device.name}: {error}") from error
        wide = _blank(self._device.num_qubits, circuit)
        wide.compose(narrow, self._qubits, inplace=True, copy=False)
        return wide


def _blank(width: int, like: QuantumCircuit) -> QuantumCircuit:
    return QuantumCircuit(QuantumRegister(width, "q"), like.clbits, *like.cregs, name=like.name)


def vendor_target(
    device: Device, qubits: Sequence[int], *, fractional: bool = False, static: bool = False
) -> Target:
    """The vendor's gates, errors and durations on ``qubits``, numbered in their order."""
    chosen = [device.qubits[qubit] for qubit in qubits]
    target = Target(
        num_qubits=len(chosen),
        dt=device.timing.dt if device.timing else None,
        pulse_alignment=device.timing.granularity if device.timing else 1,
        qubit_properties=[QubitProperties(q.t1, q.t2, q.frequency) for q in chosen],
    )

    def on_each(values: Sequence[tuple[float | None, float | None]]) -> dict:
        return {(index,): InstructionProperties(*value) for index, value in enumerate(values)}

    angle = Parameter("angle")
    target.add_instruction(RZGate(angle), on_each([(0.0, 0.0)] * len(chosen)))
    for pulse in (SXGate(), XGate(), *([RXGate(angle)] if fractional else [])):
        target.add_instruction(pulse, on_each([(q.sx_duration, q.sx_error) for q in chosen]))
    readouts = [(q.readout_duration, sum(q.readout_errors or ()) / 2) for q in chosen]
    target.add_instruction(Measure(), on_each(readouts))
    if not static:
        resets = [((q.readout_duration or 0.0) + (q.sx_duration or 0.0), None) for q in chosen]
        target.add_instruction(Reset(), on_each(resets))
        target.add_instruction(Delay(angle), on_each([(None, None)] * len(chosen)))
        for name, kind in get_control_flow_name_mapping().items():
            target.add_instruction(kind, name=name)

    kinds, entries = {}, defaultdict[str, dict](dict)
    for pair in pairs_among(device, qubits):
        for gate in device[pair]:
            if isinstance(gate, NativeGate) and gate.error != 1:
                instruction, bounds, cost = gate.instruction, None, (gate.duration, gate.error)
            elif fractional and not isinstance(gate, NativeGate) and gate.name == "rzz":
                # Runtime registers the rule by which Qiskit folds rzz into its range.
                import_module("qiskit_ibm_runtime.utils.backend_converter")
                instruction, bounds, end = RZZGate(angle), [gate.angle_range], gate.angle_range[1]
                cost = (gate.duration_at(end), gate.error_at(end))
            else:
                continue
            kinds[gate.name] = instruction, bounds
            edge = tuple(map(qubits.index, pair))
            for direction in (edge, edge[::-1]) if gate.name in SYMMETRIC_GATES else (edge,):
                entries[gate.name][direction] = InstructionProperties(*cost)
    for name, (instruction, bounds) in kinds.items():
        target.add_instruction(instruction, entries[name], angle_bounds=bounds)
    return target
