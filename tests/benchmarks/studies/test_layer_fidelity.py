"""Layer fidelity against closed forms, and the simulator against IBM's measurements."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import effgates as eg
from effgates.benchmarks.studies import run_study
from effgates.benchmarks.studies.layer_fidelity import dead_qubits, measure_layer_fidelity
from effgates.errors import InputError
from effgates_sim import Noise, SimExecutor
from effgates_sim.physics import load_chip
from effgates_sim.physics.snapshots import _read, snapshot_names
from tests.support.chains import T1, T2, chain
from tests.support.seeds import shifted

BRISBANE = (12, 17, 30, 31, 32, 36)


def test_without_noise_every_sequence_returns():
    executor = SimExecutor(chain(5), noise=Noise.none())
    found = measure_layer_fidelity(executor, range(5), shots=4, depths=(1, 3), sequences=8)
    assert list(found.fidelities) == [(0, 1), (2, 3), (4,), (2, 1), (4, 3), (0,)]
    np.testing.assert_array_equal(list(found.decays.values()), 1)
    assert (found.value, found.duration) == pytest.approx((1, 2 * 720e-9), rel=1e-4)


@pytest.mark.statistical
def test_with_decay_alone_it_is_the_coherence_limit_whatever_the_readout():
    chip = chain(3, readout_errors=(0.02, 0.1))
    executor = SimExecutor(chip, noise={"relaxation", "dephasing", "readout"}, seed=shifted(1))
    found = measure_layer_fidelity(
        executor, (0, 1, 2), shots=4096, seed=shifted(2), depths=(2, 40), sequences=8
    )
    # Three qubits decay through each of two layers. The sequences' spread is 0.0006 in all.
    one = (1 + 2 * math.exp(-720e-9 / T2) + math.exp(-720e-9 / T1)) / 4
    assert found.value == pytest.approx(one**6, abs=0.003)
    assert 0 < found.stderr < 0.003 < (1 - one**6) / 10


def test_the_study_prints_the_vendors_figure_on_the_vendors_chain(monkeypatch, tmp_path):
    executor = SimExecutor(chain(3), seed=1)
    monkeypatch.setattr(executor, "layer_fidelities", lambda: {(2, 1): 0.99}, raising=False)
    findings = run_study("layer_fidelity", executor, qubits=2, shots=64)
    ours, theirs = json.loads(findings.to_json())["rows"]
    assert (ours["label"], theirs["arm"], theirs["value"]) == ("2,1", "vendor", 0.99)
    assert f"{math.log(ours['value']) / math.log(0.99):.2f}" in str(findings)
    assert "simulated" in findings.title
    findings.write_report(tmp_path / "report.html")
    assert "0.9900" in (tmp_path / "report.html").read_text()


def test_both_executors_read_the_snapshots_figures():
    ours = SimExecutor().layer_fidelities()
    assert ours[BRISBANE] == pytest.approx(0.952, abs=5e-4)
    assert ours == eg.get_executor("ibm", backend="fake_brisbane").layer_fidelities()
    chip = load_chip("fake_brisbane")
    edited = replace(chip, transmons=[replace(t, t1=1e-3) for t in chip.transmons])
    assert SimExecutor(edited).layer_fidelities() == {}


def test_it_runs_on_a_chip_with_cz():
    executor = eg.get_executor("ibm", backend="fake_torino", seed=1)
    found = measure_layer_fidelity(executor, (3, 2), shots=64, depths=(1, 3), sequences=8)
    assert min(found.decays[2, 3]) > 0.6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layout": [0, 2]}, "0"),
        ({"layout": [0]}, "at least 2"),
        ({"qubits": 1}, "qubits"),
        ({"arms": "efficient"}, "no arms"),
        ({"qubits": 2, "shots": 0}, "shots"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        run_study("layer_fidelity", SimExecutor(chain(3)), **options)


def test_a_qubit_that_always_reads_one_is_refused():
    with pytest.raises(InputError, match=r"qubits \[0, 1\] as dead"):
        measure_layer_fidelity(SimExecutor(chain(2, readout_errors=(1, 0))), (0, 1))


def _is_alive(device, line):
    """Whether the snapshot marks none of the line's qubits and gates as dead."""
    working = {frozenset(pair) for pair in device.usable_pairs}
    return not dead_qubits(device, line) and working.issuperset(map(frozenset, pairwise(line)))


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:.*(reports every two-qubit gate as dead|assuming a typical)")
@pytest.mark.parametrize(("width", "sequences"), [(6, 24), (10, 8)], ids=["6", "10"])
def test_the_simulator_errs_as_much_as_ibms_eagles(width, sequences):
    """Prints the table of docs/results/simulator.md."""
    ratios, beyond = [], []
    for name in (n for n in snapshot_names() if _is_eagle(n)):
        executor = SimExecutor(name, seed=shifted(1))
        for line, theirs in executor.layer_fidelities().items():
            if len(line) == width and not _is_alive(executor.device, line):
                print(f"\n{name}: left out, since {line} has a dead qubit or gate", end="")
            elif len(line) == width:
                ours = measure_layer_fidelity(executor, line, seed=shifted(1), sequences=sequences)
                ratios.append(math.log(ours.value) / math.log(theirs))
                print(f"\n{name} {line}: IBM {theirs:.4f}, simulated {ours.value:.4f}", end=" ")
                print(f"+- {ours.stderr:.4f}, ratio {ratios[-1]:.2f}", end="")
                margin = 3 * ours.stderr / (1 - ours.value)
                beyond += [name] * (abs(math.log(ratios[-1])) > math.log(1.6) + margin)
    mean = math.exp(np.mean(np.log(ratios)))
    print(f"\ngeometric mean of {len(ratios)}: {mean:.2f}")
    # The bounds of 0.8 and 1.25 are for six qubits. Ten are measured more roughly.
    assert (0.8 < mean < 1.25 and not beyond) if width == 6 else 1 / 1.6 < mean < 1.6


def _is_eagle(name):
    return _read(name, "conf")["n_qubits"] == 127
