"""Qiskit's own compilation at optimization level 3, on chosen qubits of a vendor's device.

Nothing of effgates' compiler is used here, so that the baseline is what a Qiskit user gets.
"""

from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module

from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import RXGate, RZGate, RZZGate, SXGate, XGate
from qiskit.transpiler import (
    InstructionProperties,
    QubitProperties,
    StagedPassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)

from effgates.benchmarks.layouts import pairs_among
from effgates.device import Device
from effgates.errors import InputError
from effgates.gates import NativeGate

_SYMMETRIC = ("cz", "rzz")


class Level3:
    """Compiles circuits onto ``qubits``. Results are as wide as the device.

    A ``routed`` circuit keeps its qubit i on ``qubits[i]`` and keeps its swaps. With
    ``approximate``, Qiskit trades exactness against the vendor's error rates.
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
    ) -> None:
        self._device, self._qubits = device, list(qubits)
        self._stages = generate_preset_pass_manager(
            optimization_level=3,
            target=vendor_target(device, qubits, fractional=fractional),
            seed_transpiler=seed,
            approximation_degree=None if approximate else 1.0,
            initial_layout=list(range(len(qubits))) if routed else None,
            routing_method="none" if routed else None,
        )

    def compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """All stages: the circuit in the vendor's gates."""
        return self._run(self._stages, circuit)

    def route(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The stages before translation: the same blocks, for another compiler to synthesize."""
        names = ("init", "layout", "routing")
        stages = {name: getattr(self._stages, name) for name in names}
        return self._run(StagedPassManager(names, **stages), circuit)

    def _run(self, stages: StagedPassManager, circuit: QuantumCircuit) -> QuantumCircuit:
        try:
            narrow = stages.run(circuit)
        except TranspilerError as error:
            raise InputError(f"Qiskit cannot compile for {self._device.name}: {error}") from error
        wide = QuantumCircuit(self._device.num_qubits, circuit.num_clbits, name=circuit.name)
        wide.compose(narrow, self._qubits, inplace=True, copy=False)
        return wide


def vendor_target(device: Device, qubits: Sequence[int], *, fractional: bool = False) -> Target:
    """The vendor's gates, errors and durations on ``qubits``, numbered in their order."""
    chosen = [device.qubits[qubit] for qubit in qubits]
    target = Target(
        num_qubits=len(chosen),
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
            for direction in (edge, edge[::-1]) if gate.name in _SYMMETRIC else (edge,):
                entries[gate.name][direction] = InstructionProperties(*cost)
    for name, (instruction, bounds) in kinds.items():
        target.add_instruction(instruction, entries[name], angle_bounds=bounds)
    return target
