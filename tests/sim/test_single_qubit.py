import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

from effgates.errors import InputError
from effgates.pulses import Drag, RxLaw, RxPulse
from effgates_sim import Noise, SimExecutor, UnitaryExecutor
from effgates_sim.model import QubitModel
from effgates_sim.physics import Chip, Coupling, Transmon
from effgates_sim.physics.propagators import propagator
from effgates_sim.single_qubit import drive_propagator
from tests.support.chains import assert_drawn_from
from tests.support.seeds import shifted
from tests.support.transmons import DT, transmon_pair, two_qubit_chip

# Cut off far inside its Gaussian, and without DRAG, so that it leaks.
LEAKY = RxLaw(Drag(16, 0.88, 30.0), DT)


def played(law, *angles, width=1):
    circuit = QuantumCircuit(width, width)
    for angle in angles:
        for qubit in range(width):
            circuit.append(RxPulse(angle, law), [qubit])
    circuit.measure(range(width), range(width))
    return circuit


def test_the_propagator_is_that_of_qiskit_dynamics():
    pair = transmon_pair(coupling=0.0)
    qubit = QubitModel(
        detuning=math.tau * 1e6, anharmonicity=-math.tau * 310e6, rabi_rate=math.tau * 1e8, levels=3
    )
    law = RxLaw(replace(LEAKY.x, beta=3.0, phase=0.4), DT)
    frames = pair.frequencies[0] - 1e6, pair.frequencies[1]
    expected = propagator(pair, law.schedule(2.5), frames)[:3, :3]
    half = np.exp(-1j * np.pi * law.duration * np.array([0, 1e6, 2e6 - 310e6]))
    assert abs(expected[2, 1]) ** 2 > 1e-3
    found = half[:, None] * drive_propagator(qubit, (law, 2.5)) * half
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_vendors_pulse_turns_by_its_share_about_x():
    executor = SimExecutor(two_qubit_chip(), noise=Noise.only("leakage"))
    law = RxLaw(executor.x_pulse(1), DT)
    circuit = QuantumCircuit(2, 1)
    circuit.sx(1)
    circuit.append(RxPulse(0.8, law), [1])
    circuit.measure(1, 0)
    expected = math.sin((math.pi / 2 + 0.8) / 2) ** 2
    assert executor.distribution(circuit).probability("1") == pytest.approx(expected, abs=1e-3)


def test_leakage_shows_in_counts_and_can_be_switched_off():
    leaky, tight = (
        SimExecutor(two_qubit_chip(), noise=noise).distribution(played(LEAKY, 3.0, -3.0))
        for noise in (Noise.only("leakage"), Noise.none())
    )
    assert leaky.probability("1") - tight.probability("1") > 2e-3


@pytest.mark.statistical
def test_all_methods_agree_on_a_pulse_with_every_error():
    transmons = [Transmon(5e9 - 1e8 * (q % 2), sx_error=0.02) for q in range(4)]
    chip = Chip(transmons, [Coupling((q, q + 1)) for q in range(3)])
    executor = SimExecutor(chip, seed=shifted(1))
    alone = executor.distribution(played(LEAKY, 2.6)).marginals[0]
    assert executor.distribution(played(LEAKY, 2.6, width=4)).marginals[0] == pytest.approx(
        alone, abs=1e-4
    )
    (counts,) = executor.with_options(method="aer").run([played(LEAKY, 2.6)], shots=40_000)
    assert_drawn_from(counts, np.array([1 - alone, alone]))


@pytest.mark.parametrize(
    ("change", "cause"), [({"samples": 20}, "off the grid"), ({"amplitude": 1.2}, "amplitude 1.")]
)
def test_pulses_that_the_generators_cannot_play_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        SimExecutor(two_qubit_chip()).run([played(RxLaw(replace(LEAKY.x, **change), DT), 1.0)])


def test_an_executor_without_transmons_refuses_pulses():
    with pytest.raises(InputError, match="no single-qubit pulses"):
        UnitaryExecutor(np.diag([1, 1, 1, -1])).run([played(LEAKY, 1.0)])
