"""A line of simulated transmons whose vendor updates one thing at a time, as IBM does."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
from qiskit.circuit.library import RZGate

from effgates.device import GateRecord
from effgates_sim import SimExecutor
from effgates_sim.physics import Chip, Coupling, Transmon
from tests.support.seeds import shifted

LEFT, RIGHT = (0, 1), (3, 4)
ZZ = {(0, 1): 62e3, (1, 2): -41e3, (2, 3): 180e3, (3, 4): 55e3}


def line_chip(**middle):
    """Five transmons. The gate on (2, 1) is dead, and ``middle`` changes qubit 2."""
    frequencies = 5.0e9, 4.9e9, 5.02e9, 5.13e9, 5.03e9
    transmons = [Transmon(f, **middle if q == 2 else {}) for q, f in enumerate(frequencies)]
    couplings = [
        Coupling(pair, static_zz=ZZ[min(pair), max(pair)], gate_error=1 if pair == (2, 1) else 8e-3)
        for pair in (LEFT, (2, 1), (3, 2), RIGHT)
    ]
    return Chip(transmons, couplings, name="line")


class Vendor:
    """Without ``records`` it gives only the date of its last update."""

    def __init__(self, *, records=True):
        self._inner = SimExecutor(line_chip(), seed=shifted(1))
        self.pulses, self.now = self._inner.pulses, self._inner.now
        self.device = replace(self._inner.device, **{} if records else {"gate_records": ()})
        self.turns, self.calls, self.after_run = {}, [], lambda: None

    def update_t1(self, qubit):
        qubits = list(self.device.qubits)
        qubits[qubit] = replace(qubits[qubit], t1=0.9 * qubits[qubit].t1)
        when = self.device.calibrated_at + timedelta(seconds=1)
        self.device = replace(self.device, qubits=qubits, calibrated_at=when)

    def retune(self, pair, turn=0.3):
        """From now on each pulse on ``pair`` ends in an ``rz`` of ``turn`` on its control."""
        self.turns[pair] = turn
        when = self.device.calibrated_at + timedelta(seconds=1)
        records = [
            GateRecord("ecr", pair, when) if record.qubits == pair else record
            for record in self.device.gate_records
        ]
        self.device = replace(self.device, gate_records=records, calibrated_at=when)

    def truth(self, pair):
        turn = RZGate(self.turns.get(pair, 0.0)).to_matrix()
        return np.kron(np.eye(2), turn) @ self._inner.truth(pair).unitary

    def played(self, pair):
        """How many circuits so far had a pulse on ``pair``."""
        circuits = (circuit for call in self.calls for circuit in call)
        return sum(any(_pulsed(c, item) == pair for item in c.data) for c in circuits)

    def run(self, circuits, shots=1024):
        self.calls.append(list(circuits))
        counts = self._inner.run([self._turned(circuit) for circuit in circuits], shots)
        self.after_run()
        return counts

    def _turned(self, circuit):
        turned = circuit.copy_empty_like()
        for item in circuit.data:
            turned._append(item)
            if (pair := _pulsed(circuit, item)) in self.turns:
                turned.rz(self.turns[pair], pair[0])
        return turned


def _pulsed(circuit, item):
    return tuple(circuit.find_bit(q).index for q in item.qubits) if item.name == "cr" else None
