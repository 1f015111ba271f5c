"""Validation sequences against Qiskit's state vector, and their verdicts."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import ECRGate, RZZGate, UnitaryGate
from qiskit.quantum_info import Statevector, random_unitary

import effgates as eg
from effgates.characterization.circuits import between_layers
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.validation import sequences, validate
from tests.support.characterizing import CR, PAIR, evolution
from tests.support.monitoring import Lab
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical


@pytest.mark.parametrize(
    "gate", [ECRGate(), RZZGate(0.3), UnitaryGate(CR), UnitaryGate(random_unitary(4, 1))]
)
def test_sequences_return_to_zero(gate):
    for angles in sequences(gate.to_matrix(), 12, np.random.default_rng(shifted(0))):
        circuit = between_layers(gate, angles.tolist())
        assert circuit.count_ops()[gate.name] == 12
        assert Statevector(circuit).probabilities()[0] > 0.997


@pytest.mark.parametrize("label", ["ZX", "ZI", "IY"])
def test_a_wrong_definition_of_a_good_pulse_fails(label):
    lab = Lab()
    lab.vendor_error, lab.depolarizing = 0.06, 0.0
    right = eg.NativeGate("cr", CR, 320e-9, pulse=lab.pulses(PAIR, [0.8])[0])
    wrong = replace(right, unitary=CR @ evolution(**{label: 0.4}))
    candidates = [(PAIR, right), (PAIR, wrong)]
    good, bad = validate(Recorder(lab, 1), candidates, 400, np.random.default_rng(shifted(1)))
    assert (good.passed, good.hopeless, bad.passed, bad.hopeless) == (True, False, False, True)
