"""Our platforms on Qibolab's emulator. The tunable chip is quick enough for the default suite.

``pytest -s`` prints the figures of the manual.
"""

import math
from functools import partial

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit

import effgates as eg
from effgates.cli import main
from effgates.errors import NoPulseWarning
from effgates.pulses import PulseGate
from effgates.testing import ExecutorConformance
from effgates.testing.conformance import _ideal, _on, _probes
from effgates_hardware.qibolab import QibolabExecutor
from effgates_hardware.qibolab.emulator import emulator_platform
from effgates_hardware.qibolab.emulator.calibration import calibrate, gate_error, gates_of
from effgates_hardware.qibolab.emulator.platforms import CALIBRATIONS
from effgates_hardware.qibolab.emulator.propagators import TOLERANCES
from effgates_hardware.qibolab.sequences import _Sequencer
from tests.support.emulating import populations, probabilities, true_leakage
from tests.support.seeds import shifted

PAIR = (0, 1)
BOTH = ["emulator_flux", pytest.param("emulator_cr", marks=pytest.mark.slow)]


def emulator(name="emulator_flux"):
    return eg.get_executor("qibolab", backend=name, seed=shifted(1))


@pytest.mark.statistical
class TestConformance(ExecutorConformance):
    @pytest.fixture(
        params=[
            "emulator_iswap",
            pytest.param("emulator_flux", marks=pytest.mark.slow),
            pytest.param("emulator_cr", marks=pytest.mark.slow),
        ]
    )
    def executor(self, request):
        return emulator(request.param)


@pytest.mark.statistical
def test_the_suite_catches_frames_that_are_not_aligned(monkeypatch):
    monkeypatch.setattr(_Sequencer, "_lag", lambda *_: 0.0)
    with pytest.raises(AssertionError, match="does not pass through an exchange-type pulse"):
        ExecutorConformance().test_pulses_do_not_depend_on_the_frames(
            emulator("emulator_iswap"), PAIR
        )


@pytest.mark.parametrize("name", [*BOTH, "emulator_iswap"])
def test_calibrated_gates_are_limited_by_decay(name):
    platform = emulator_platform(name)
    # Two transmons with T1 = 60 us and T2 = 50 us lose this much fidelity in a nanosecond.
    rate = 2 * (1 / 60e3 + 2 / 50e3) / 5
    lengths = {"cz": 56, "iswap": 42.5, "cx": 328}
    for gate in gates_of(name):
        error, coherent = gate_error(platform, gate)
        print(f"{name} {gate}: error {error:.1e}, coherent {coherent:.1e}")
        # On resonance, level 2 leaves a conditional phase that no flux pulse avoids.
        assert coherent < {"iswap": 2.5e-3, "cx": 3e-4}.get(gate, 5e-5)
        assert error - coherent == pytest.approx(rate * lengths.get(gate, 24), rel=0.1)


@pytest.mark.slow
def test_calibration_finds_a_detuned_gate_again():
    start = {"cz": CALIBRATIONS["emulator_flux"]["cz"] + 3e-4, "cz_rz0": 1.0}
    assert gate_error(emulator_platform("emulator_flux", values=start), "cz")[1] > 0.01
    values = calibrate("emulator_flux", ["cz"], start)
    assert gate_error(emulator_platform("emulator_flux", values=values), "cz")[1] < 1e-4


@pytest.mark.parametrize("name", [*BOTH, "emulator_iswap"])
def test_circuits_of_calibrated_gates_are_near_ideal(name):
    executor = emulator(name)
    for gate in executor.device[PAIR]:
        circuits = _probes(gate.instruction)
        played = np.array([probabilities(executor, _on(PAIR, circuit)) for circuit in circuits])
        assert np.abs(played - _ideal(circuits)).sum(axis=1).max() / 2 < 0.03


@pytest.mark.parametrize("name", BOTH)
def test_kept_propagators_agree_with_the_unmodified_emulator(name, monkeypatch):
    executor, circuit = emulator(name), QuantumCircuit(2)
    circuit.rz(0.4, 0)
    circuit.sx([0, 1])
    circuit.append(PulseGate(executor.pulses(PAIR)[0]), PAIR)
    circuit.rz(1.1, 1)
    circuit.delay(3, unit="ns")
    circuit.sx(1)
    kept = populations(executor, _on(PAIR, circuit))

    def precisely(solve, *arguments, options):
        return solve(*arguments, options=options | TOLERANCES)

    monkeypatch.setattr(qutip, "mesolve", partial(precisely, qutip.mesolve))
    whole = populations(QibolabExecutor(emulator_platform(name, cache=False)), _on(PAIR, circuit))
    print(f"{name}: {np.abs(kept - whole).sum() / 2:.0e} from the unmodified emulator")
    assert np.abs(kept - whole).sum() / 2 < 5e-4


@pytest.mark.statistical
@pytest.mark.parametrize("name", BOTH)
def test_the_rough_pulse_is_clean_and_learned_near_its_aim(name, tmp_path):
    executor = emulator(name)
    (pulse,) = executor.pulses(PAIR)
    leakage, device = true_leakage(executor, pulse), eg.characterize(executor)
    print(f"{name}: {device[PAIR][pulse.name]} leaks {leakage:.3%}")
    assert leakage < 1e-3
    # The guesses are within 0.04 of their aim, and the fit's standard error is 0.008.
    assert device[PAIR][pulse.name].coordinates == pytest.approx([pulse.angle, 0, 0], abs=0.08)
    device.save(tmp_path / "device.json")
    assert eg.Device.load(tmp_path / "device.json")[PAIR][pulse.name].pulse == pulse


@pytest.mark.statistical
def test_a_partial_iswap_is_learned_as_one():
    executor = emulator("emulator_iswap")
    (pulse,) = executor.pulses(PAIR, [0.5])
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.append(PulseGate(pulse), PAIR)
    truth = math.asin(math.sqrt(probabilities(executor, _on(PAIR, circuit))[2]))
    gate = eg.characterize(executor, pulses=pulse, shots=512)[PAIR]["xy"]
    print(f"{gate}, where the populations give {truth:.3f}")
    # Standard errors are 0.004, and the emulator's reading of bare states adds up to 0.01.
    assert gate.coordinates[:2] == pytest.approx([truth, truth], abs=0.03)


def test_a_seed_fixes_the_shots_and_leaves_numpys_generator_alone():
    coins = QuantumCircuit(2)
    coins.sx([0, 1])
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again = (emulator().run([_on(PAIR, coins)], 1000) for _ in range(2))
    assert first == again
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize(
    ("name", "pulse"), [("emulator_flux", "zz"), ("emulator_cr", "cr")], ids=["flux", "cr"]
)
def test_the_commands_work(name, pulse, tmp_path, capsys):
    chosen = ["--executor", "qibolab", "--backend", name, "--seed", str(shifted(1))]
    device, source = str(tmp_path / "device.json"), str(tmp_path / "source.qasm")
    assert main(["characterize", *chosen, "--out", device]) == 0
    circuit = QuantumCircuit(2)
    circuit.rzz(eg.Device.load(device)[PAIR][pulse].coordinates[0], 0, 1)
    eg.write_circuit(circuit, source)
    assert main(["compile", source, "--device", device, "--out", str(tmp_path / "out.qasm")]) == 0
    assert f"{pulse} q[" in (tmp_path / "out.qasm").read_text()
    capsys.readouterr()
    assert main(["bench", "qft", "--qubits", "2", *chosen]) == 0
    assert f"simulated {name}" in capsys.readouterr().out
    assert main(["monitor", *chosen, "--rounds", "2", "--db", str(tmp_path / "db")]) == 0
    assert f"published 1 {pulse}" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.statistical
def test_a_rejection_blames_frames_that_are_not_aligned(monkeypatch):
    monkeypatch.setattr(_Sequencer, "_lag", lambda *_: 0.0)
    with pytest.warns(NoPulseWarning):
        device = eg.characterize(emulator("emulator_iswap"), angles=[0.5], leakage=True)
    assert [rejection.kind for rejection in device.rejections] == ["frames"]
