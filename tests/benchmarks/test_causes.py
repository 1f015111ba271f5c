"""What separates the causes of a gain: arms, routing, a fair baseline and several seeds."""

import json
from dataclasses import replace

import pytest

from effgates.benchmarks import compare
from effgates.benchmarks.headline import headline
from effgates.benchmarks.level3 import Level3
from effgates.benchmarks.programs import CONTEXT_AWARE, compile_workload
from effgates.benchmarks.repeats import combined
from effgates.benchmarks.results import gains_of
from effgates.benchmarks.tables import provenance
from effgates.errors import InputError
from effgates_sim import SimExecutor
from tests.support.comparisons import LabExecutor, small_ising, small_qft
from tests.support.seeds import shifted

SQUARE = ["calibrated", "efficient", "calibrated_compensated", "compensated"]


@pytest.mark.statistical
def test_four_arms_share_two_set_ups_and_separate_pulses_from_compensation():
    # Undecoupled idle qubits make ZZ costly whatever the frames. On the Ising chain it may cancel.
    options = {"arms": SQUARE, "decoupling": False, "shots": 2000, "seed": shifted(1), "workers": 1}
    result = compare("qft", SimExecutor(seed=1, noise=["zz"]), 4, **options)
    devices, seconds = result.devices, result.setup_seconds
    assert devices["compensated"].gate_sets == devices["efficient"].gate_sets
    assert devices["compensated"].static_zz == devices["calibrated_compensated"].static_zz != {}
    assert seconds["compensated"] == pytest.approx(seconds[SQUARE[1]] + seconds[SQUARE[2]])
    for plain, compensated in (SQUARE[::2], SQUARE[1::2]):
        before, after = (result.row(arm, "success") for arm in (plain, compensated))
        assert after.value - 5 * after.stderr > before.value + 5 * before.stderr
    assert "gain from pulses" in str(result)


def test_qiskits_arm_is_scored_by_the_better_decoupling():
    found = []
    for spoiled in (True, False):
        lab = LabExecutor()
        run = lab.run
        settings = replace(small_qft().settings, qubits=(4,), arms=("default",))
        layouts = {4: small_qft().layouts[4]}
        programs = compile_workload(
            settings, lab.device, {"default": lab.device}, layouts, variants=True
        )
        bad = [p.circuit for p in programs if (p.variant == CONTEXT_AWARE) == spoiled]
        assert len(bad) == 5
        lab.run = lambda circuits, shots, run=run, bad=bad: [
            {"0100": shots} if circuit in bad else run([circuit], shots)[0] for circuit in circuits
        ]
        result = compare("qft", lab, 4, arms=["default"], shots=500, seed=settings.seed)
        assert result.row("default", "success").value > 0.4
        found.append(result.context_aware)
    assert found == [(), (("default", 4),)]


def test_qiskit_routes_as_often_as_effgates(monkeypatch):
    runs, run = [], Level3._run
    monkeypatch.setattr(
        Level3, "_run", lambda s, stages, c: runs.append(stages) or run(s, stages, c)
    )
    settings = replace(small_qft().settings, workload="toffoli", decoupling=False)
    vendor = SimExecutor().device
    devices = dict.fromkeys(["default", "calibrated"], vendor)
    compile_workload(settings, vendor, devices, {3: small_qft().layouts[3]})
    whole = sum("translation" in stages.stages for stages in runs)
    assert whole == len(runs) - whole > 12


def test_own_routing_stays_on_the_layout_and_needs_fewer_gates():
    options = {"arms": ["default", "calibrated"], "shots": 100, "workers": 1}
    result = compare("qft", SimExecutor(seed=1, noise=()), 6, routing="own", **options)
    default, ours = result.rows
    assert ours.value == pytest.approx(1, abs=1e-4)
    assert ours.two_qubit_gates <= 6**2 - 1 < default.two_qubit_gates
    with pytest.raises(InputError, match="routing must be shared or own"):
        compare("qft", SimExecutor(), 2, routing="best")


def test_each_seed_is_a_whole_comparison_and_can_be_added_later(tmp_path):
    options = {"arms": ["default", "efficient"], "steps": 1, "shots": 500, "setup_shots": 64}
    first = compare("tfim", SimExecutor(seed=1), 2, seed=4, checkpoint=tmp_path, **options)
    both = compare("tfim", SimExecutor(seed=1), 2, seed=4, seeds=2, checkpoint=tmp_path, **options)
    second = compare("tfim", SimExecutor(seed=1), 2, seed=5, **options)
    assert first.devices["efficient"] != second.devices["efficient"]
    assert [(r.seed, r.rows) for r in both.repeats] == [(4, first.rows), (5, second.rows)]
    assert json.loads(both.to_json())["settings"]["seeds"] == 2
    assert "seeds 4 to 5" in str(both)


def with_success(**values):
    result = small_qft()
    rows = tuple(replace(row, value=values.get(row.arm, 0.1), stderr=1e-4) for row in result.rows)
    return replace(result, rows=rows, gains=gains_of(rows, result.workload))


def test_the_interval_of_several_seeds_holds_each_seeds_gain():
    result = combined([with_success(efficient=value) for value in (*[0.2] * 9, 0.8)])
    gain, row = result.gain("efficient", "success"), result.row("efficient", "success")
    assert (row.value, row.stderr, gain.ratio) == pytest.approx((0.26, 0.06, 2.6))
    assert gain.low < 2
    assert gain.high == pytest.approx(8)


@pytest.mark.parametrize(
    ("value", "words"),
    [(0.3, "probability 3x higher"), (0.05, "probability 2x lower"), (0.1, "no clear difference")],
)
def test_the_first_sentence_is_the_result(value, words):
    result = with_success(efficient=value)
    assert str(result).startswith(headline(result))
    assert "simulated" in headline(result)
    assert words in headline(result)


def test_a_value_above_one_is_explained():
    assert "mitigation subtracts" in str(with_success(efficient=1.01))
    assert "mitigation subtracts" not in str(with_success(efficient=0.99))


def test_only_the_settings_that_apply_are_listed():
    qft, ising = ({name for name, _ in provenance(r)[0].rows} for r in (small_qft(), small_ising()))
    assert ("steps" in qft, "routing" in qft) == (False, True)
    assert ("steps" in ising, "routing" in ising) == (True, False)
    assert not {"executor max_bond", "one_pulse", "layout"} & (qft | ising)
