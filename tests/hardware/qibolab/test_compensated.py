"""Circuits in the learned pulse alone, on both emulators. ``pytest -s`` prints the distances."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary

import effgates as eg
from tests.support.seeds import shifted

_SHOTS = 100_000
"""They leave 0.002 in a distance."""


def distance(executor, device, unitary, **options):
    circuit = QuantumCircuit(2)
    circuit.unitary(unitary, [0, 1])
    ideal = Statevector(circuit).probabilities()
    circuit.measure_all()
    counts = executor.run([eg.compile(circuit, device, **options)], _SHOTS)[0]
    return np.abs([counts.get(f"{k:02b}", 0) / _SHOTS - ideal[k] for k in range(4)]).sum() / 2


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize("name", ["emulator_flux", "emulator_cr"])
def test_circuits_in_the_learned_pulse_are_near_ideal(name):
    executor = eg.get_executor("qibolab", backend=name, seed=shifted(1))
    learned = eg.characterize(executor, crosstalk=True, seed=shifted(1))
    gates = learned[0, 1]
    alone = eg.GateSet([gate for gate in gates if gate.fit], gates.local_duration)
    alone = learned.with_gate_sets({(0, 1): alone})
    unitaries = [random_unitary(4, seed=shifted(k)) for k in range(20)]
    found = {
        arm: [distance(executor, device, unitary, **options) for unitary in unitaries]
        for arm, device, options in (
            ("calibrated", executor.device, {}),
            ("learned", alone, {}),
            ("compensated", alone, {"compensate": True}),
        )
    }
    for arm, values in found.items():
        print(f"{name} {arm}: mean {np.mean(values):.3f}, worst {max(values):.3f}")
    assert np.mean(found["compensated"]) < 0.03
