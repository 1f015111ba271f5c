import json
import math
from dataclasses import replace

import pytest
from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

from effgates.benchmarks import compare
from effgates.benchmarks.level3 import Level3
from effgates.benchmarks.programs import compile_workload
from effgates.benchmarks.workloads.ising import ising_chain
from effgates.benchmarks.workloads.qft import one_hot_qft
from effgates.errors import InputError
from effgates.jobs import BudgetError, DryRun
from effgates.scheduling import circuit_duration
from effgates_hardware import IBMExecutor
from effgates_sim import SimExecutor
from tests.support.comparisons import ISING, LabExecutor, ising_again, small_ising, small_qft
from tests.support.seeds import shifted


@pytest.mark.statistical
def test_characterized_pulses_win_and_uncharacterized_ones_lose():
    gains = {gain.arm: gain for gain in small_qft().gains if gain.qubits == 4}
    assert gains["efficient"].low > 1
    # On a small QFT, some routings hide the phase that an unmeasured pulse leaves on its control.
    naive = compare("tfim", SimExecutor(seed=1), **ISING | {"arms": ["default", "uncharacterized"]})
    assert naive.gain("uncharacterized", "mse_z").high < 0.5
    default, efficient = (small_qft().row(arm, "success") for arm in ("default", "efficient"))
    assert gains["efficient"].ratio == efficient.value / default.value
    assert efficient.duration < default.duration
    assert efficient.raw < efficient.value


def test_a_gain_in_error_is_the_defaults_over_the_arms():
    result = small_ising()
    gain = next(gain for gain in result.gains if gain.metric == "mse_z")
    assert (
        gain.ratio == result.row("default", "mse_z").value / result.row("efficient", "mse_z").value
    )


def test_only_characterization_costs_set_up_time():
    seconds = small_qft().setup_seconds
    assert seconds["default"] == seconds["uncharacterized"] == 0 < seconds["efficient"]


@pytest.mark.parametrize("name", ["qft", "qft_line", "tfim"])
@pytest.mark.statistical
def test_without_noise_both_compilers_give_the_ideal_result(name):
    executor = SimExecutor(seed=1, noise=())
    result = compare(
        name, executor, 4, arms=["default", "calibrated"], steps=2, shots=10**5, seed=shifted(1)
    )
    # Shot noise leaves a mean-square error of about 1 / (qubits x shots), or 2.5e-6.
    for row in result.rows:
        assert row.value == pytest.approx(1.0 if row.metric == "success" else 0.0, abs=1e-4)


@pytest.mark.parametrize("circuit", [one_hot_qft("0110"), ising_chain(4, 3, "Y")])
def test_default_is_no_worse_than_transpile_for_the_real_backend(circuit):
    device, layout = SimExecutor().device, small_qft().layouts[4]
    ours = Level3(device, layout, seed=1).compile(circuit)
    theirs = transpile(
        circuit, FakeBrisbane(), optimization_level=3, initial_layout=layout, seed_transpiler=1
    )
    assert ours.count_ops()["ecr"] <= theirs.count_ops()["ecr"]
    assert circuit_duration(ours, device) <= 1.01 * circuit_duration(theirs, device)


def programs(**changes):
    result = small_qft()
    settings, layouts = replace(result.settings, **changes), {4: result.layouts[4]}
    return compile_workload(settings, result.devices["default"], result.devices, layouts)


def test_all_arms_share_qubits_routing_and_decoupling():
    with_echoes = programs()
    assert len({(program.label, *program.measured) for program in with_echoes}) == 5
    assert all("delay" in program.circuit.count_ops() for program in with_echoes)
    assert not any("delay" in program.circuit.count_ops() for program in programs(decoupling=False))


def test_approximation_reaches_qiskits_arm_too():
    options = {"arms": ["default", "uncharacterized"], "shots": 10, "mitigation": False}
    exact, rough = (
        compare("qft", SimExecutor(seed=1, noise=()), 6, approximate=flag, **options)
        for flag in (False, True)
    )
    for before, after in zip(exact.rows, rough.rows, strict=True):
        assert after.two_qubit_gates < before.two_qubit_gates


@pytest.mark.statistical
def test_any_executor_gets_all_circuits_in_one_call():
    lab = LabExecutor()
    result = ising_again(lab)
    # The readout calibration, both arms, and default again with Qiskit's decoupling.
    assert [(len(circuits), shots) for circuits, shots in lab.calls] == [(2 + 3 * 8, 2000)]
    for ours, theirs in zip(result.rows, small_ising().rows, strict=True):
        assert ours.value == pytest.approx(
            theirs.value, abs=5 * math.hypot(ours.stderr, theirs.stderr)
        )


@pytest.mark.statistical
def test_herons_get_qiskits_fractional_compilation():
    executor = IBMExecutor("fake_heron", seed=shifted(1))
    result = compare("tfim", executor, 3, arms=["default", "fractional"], steps=2, shots=2000)
    # Shot noise leaves about 2e-4. A wrong sign or a lost rzz leaves over 0.01.
    assert [result.row(arm, "mse_z").two_qubit_gates for arm in result.settings.arms] == [6, 3]
    assert result.row("fractional", "mse_z").value < 0.01


def test_a_dry_run_prices_the_workload_and_the_set_up():
    with pytest.raises(DryRun, match=r"(?s)Workload.* 8,000 shots.*Set-up of efficient.*In all"):
        compare("tfim", IBMExecutor("fake_brisbane", dry_run=True), 2, steps=1, shots=1000)


def test_a_workload_over_budget_stops_before_characterizing(monkeypatch):
    executor = IBMExecutor("fake_brisbane", budget=30)
    monkeypatch.setattr(executor, "run", lambda *a, **k: pytest.fail("spent QPU time"))
    with pytest.raises(BudgetError):
        compare("tfim", executor, 2, steps=1, shots=100_000)


def test_truncation_is_measured_and_printed():
    executor = SimExecutor(seed=1, method="mpo", max_bond=9)
    result = compare("tfim", executor, 5, arms=["default", "calibrated"], steps=3, shots=100)
    assert {(item.arm, item.reference) for item in result.truncation} == {
        ("default", "exact"),
        ("calibrated", "exact"),
    }
    assert all(1e-6 < abs(item.value - item.reference_value) < 0.1 for item in result.truncation)
    assert "mpo bond 9 against exact" in str(result)
    assert small_ising().truncation == ()


def test_a_wide_run_is_checked_exactly_when_narrow_and_by_convergence(monkeypatch):
    monkeypatch.setattr("effgates.benchmarks.diagnostics.EXACT_WIDTH", 3)
    executor = SimExecutor(seed=1, method="mpo", max_bond=9)
    result = compare("tfim", executor, 5, arms=["default"], steps=2, shots=100)
    found = [(item.qubits, item.label, item.reference) for item in result.truncation]
    assert found == [(3, "Z 2", "exact"), (5, "Z 2", "mpo bond 18")]


@pytest.mark.statistical
def test_the_error_budget_switches_on_one_source_at_a_time():
    # With these shots the standard errors are under 0.001, the readout calibration's included.
    options = {"arms": ["default"], "shots": 10**5, "seed": shifted(1)}
    result = compare("qft", SimExecutor(seed=1), 2, error_budget=True, **options)
    lines = {line.source: line.rows[0] for line in result.error_budget}
    assert list(lines) == ["none", *SimExecutor.noise_sources]
    assert lines["none"].raw == 1 > lines["relaxation"].raw > result.rows[0].raw
    assert lines["readout"].raw < 0.99 < lines["readout"].value


def test_the_json_has_rows_and_ideal_curves():
    document = json.loads(small_ising().to_json())
    assert {(row["arm"], row["metric"]) for row in document["rows"]} == {
        (arm, metric) for arm in ("default", "efficient") for metric in ("mse_y", "mse_z")
    }
    assert {"qubits", "value", "stderr", "duration"} <= document["rows"][0].keys()
    assert {axis: len(curve) for axis, curve in document["ideal"].items()} == {"Y": 4, "Z": 4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workload": "grover"}, "unknown workload 'grover'"),
        ({"qubits": 1}, "qubits must be a whole number of at least 2"),
        ({"qubits": []}, "qubits must not be empty"),
        ({"qubits": 200}, "has 127"),
        ({"shots": 0}, "shots must be"),
        ({"steps": 0}, "steps must be"),
        ({"arms": ["default", "best"]}, "unknown arm 'best'"),
        ({"arms": ["fractional"]}, "needs fractional gates"),
        ({"arms": ["uncharacterized"]}, "needs rough pulses"),
        ({"error_budget": True}, "needs a simulator"),
        ({"scheduler": "never contacted"}, "needs a simulator"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(options, message):
    lab = LabExecutor()
    with pytest.raises(InputError, match=message):
        compare(**{"workload": "qft", "executor": lab, "qubits": 2, **options})
    assert lab.calls == []


def test_a_supplied_device_must_be_the_executors():
    executor = SimExecutor(seed=1)
    with pytest.raises(InputError, match="but the executor runs"):
        compare("qft", executor, 2, devices={"efficient": replace(executor.device, name="other")})
    with pytest.warns(UserWarning, match="only the vendor's gates"):
        compare("qft", executor, 2, arms=["efficient"], devices={"efficient": executor.device})
