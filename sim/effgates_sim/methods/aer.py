"""Running a part on Qiskit Aer, with Aer's own relaxation and readout errors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import BreakLoopOp, Clbit, ContinueLoopOp, QuantumRegister
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus

from effgates.scheduling import Step, start_times, steps_of
from effgates_sim import channels
from effgates_sim.events import Event
from effgates_sim.methods.aer_shots import aer_shots, decay_instruction
from effgates_sim.model import Array, Model, QubitModel
from effgates_sim.parts import Part, is_classical
from effgates_sim.single_qubit import drive_kraus
from effgates_sim.timeline import events_of

_FENCES = frozenset({"store", "break_loop", "continue_loop"})


def sample_aer(circuit: QuantumCircuit, part: Part, model: Model, shots: int, seed: int) -> Array:
    """Shots (shots, clbits) of one part of ``circuit``, in random order."""
    qubits = {site: model.qubit(qubit) for site, qubit in enumerate(part.qubits)}
    bits = aer_shots(noisy_circuit(circuit, part, model), qubits, shots, seed, dynamic=part.dynamic)
    return bits[:, : circuit.num_clbits]


def noisy_circuit(circuit: QuantumCircuit, part: Part, model: Model) -> QuantumCircuit:
    """The part with all its noise but readout error, with ``part.qubits[i]`` on qubit ``i``."""
    writer = _Writer(part, model)
    if is_classical(step for _, step in part.timed):
        result = writer.body(circuit, [step for _, step in part.timed])
        # Aer drops all that follows the last measurement, even the end of a branch around it.
        result.add_bits([Clbit()])
        result.measure(0, -1)
        return result
    result = writer.blank(circuit)
    for event in events_of(part, model):
        writer.event(result, event)
    return result


class _Writer:
    """Writes circuits and the bodies of their control flow over all the qubits of a part."""

    def __init__(self, part: Part, model: Model) -> None:
        self._part, self._model = part, model
        self._register = QuantumRegister(len(part.qubits))
        self._site = {qubit: site for site, qubit in enumerate(part.qubits)}

    def blank(self, like: QuantumCircuit) -> QuantumCircuit:
        return QuantumCircuit(self._register, list(like.clbits), *like.cregs)

    def body(self, like: QuantumCircuit, steps: Sequence[Step]) -> QuantumCircuit:
        """Every qubit waits at classical instructions, and decays through the branch taken."""
        result = self.blank(like)
        stretch: list[Step] = []
        for step in steps:
            if step.branches or step.name in _FENCES:
                self._stretch(result, stretch)
                result.append(self._fence(step), self._qubits_of(step), step.instruction.clbits)
                stretch = []
            else:
                stretch.append(step)
        self._stretch(result, stretch)
        return result

    def event(self, circuit: QuantumCircuit, event: Event) -> None:
        kind, qubits, value = event
        sites = [self._site[qubit] for qubit in qubits]
        qubit = self._model.qubit(qubits[0])
        if kind == "idle":
            circuit.rz(-qubit.detuning * value[1], sites)
            if qubit.relaxation or qubit.dephasing:
                decay = decay_instruction(qubit.relaxation, qubit.dephasing, value[0])
                circuit.append(decay, sites)
        elif kind in ("gates", "phase"):
            for gate in value if kind == "gates" else [value]:
                if isinstance(gate, str):
                    circuit.append(_rotation(qubit, gate), sites)
                    if qubit.depolarizing:
                        circuit.append(_depolarizing(qubit.depolarizing), sites)
                elif isinstance(gate, tuple):
                    circuit.append(Kraus(list(drive_kraus(qubit, 2, gate))).to_instruction(), sites)
                    if qubit.depolarizing:
                        circuit.append(_depolarizing(qubit.depolarizing), sites)
                else:
                    circuit.rz(gate, sites)
        elif kind == "coupling":
            circuit.append(UnitaryGate(value, check_input=False), sites[::-1])
        elif kind == "pulse":
            kraus = channels.fold_leakage(self._model.kraus((qubits[0], qubits[1]), value))
            circuit.append(Kraus([k for k in kraus if k.any()]).to_instruction(), sites)
        elif kind == "reset":
            circuit.reset(sites)
        else:
            circuit.measure(sites[0], value)

    def _stretch(self, circuit: QuantumCircuit, steps: Sequence[Step]) -> None:
        starts, total = start_times(steps)
        timed = [
            (start, step)
            for start, step in zip(starts, steps, strict=True)
            if step.name not in ("barrier", "global_phase")
        ]
        for event in events_of(replace(self._part, timed=timed), self._model, until=total):
            self.event(circuit, event)

    def _fence(self, step: Step) -> Any:
        operation = step.instruction.operation
        if step.branches:
            return operation.replace_blocks(
                [
                    self.body(block, steps_of(block, self._model.device, step.qubits))
                    for block in operation.blocks
                ]
            )
        if step.name == "store":
            return operation
        jump = BreakLoopOp if step.name == "break_loop" else ContinueLoopOp
        return jump(len(self._register), operation.num_clbits)

    def _qubits_of(self, step: Step) -> list[Any]:
        return [] if step.name == "store" else list(self._register)


@lru_cache(maxsize=1024)
def _rotation(qubit: QubitModel, name: str) -> UnitaryGate:
    return UnitaryGate(channels.rotation(qubit, name))


@lru_cache(maxsize=1024)
def _depolarizing(probability: float) -> Any:
    return Kraus(list(channels.depolarized(np.eye(2), probability))).to_instruction()
