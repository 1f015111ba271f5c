"""The unitary of the simulator's events, to set beside that of transmons integrated whole."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.linalg import polar

from effgates.scheduling import start_times, steps_of
from effgates_sim import channels
from effgates_sim.parts import Part
from effgates_sim.timeline import events_of
from tests.support.transmons import qubit_block


def event_unitary(executor, circuit, qubits, *, left_out=()):
    """Without decay, on ``qubits`` in Qiskit's order, and without the ZZ of pairs ``left_out``."""
    model = executor._engine.model
    steps = steps_of(circuit, model.device)
    starts, total = start_times(steps)
    skipped = {tuple(sorted(pair)) for pair in left_out}
    zz = {e: rate for e, rate in model.zz.items() if set(e) <= set(qubits) and e not in skipped}
    timed = [item for item in zip(starts, steps, strict=True) if item[1].name != "barrier"]
    result = QuantumCircuit(len(qubits))
    for kind, on, value in events_of(Part(tuple(qubits), zz, timed), model, until=total):
        sites = [qubits.index(qubit) for qubit in on]
        if kind == "coupling":
            result.unitary(value, sites[::-1])
        elif kind == "pulse":
            result.unitary(polar(qubit_block(model.kraus(on, value)[0]))[0], sites)
        elif kind == "idle":
            result.rz(-model.qubit(on[0]).detuning * value[1], sites)
        else:
            for gate in value if kind == "gates" else [value]:
                if isinstance(gate, str):
                    result.unitary(channels.rotation(model.qubit(on[0]), gate), sites)
                else:
                    result.rz(gate, sites)
    return Operator(result).data


def process_infidelity(first, second):
    return 1 - abs(np.vdot(polar(first)[0], polar(second)[0]) / len(first)) ** 2
