import io

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate

from effgates import GateFamily, GateSet, NativeGate
from effgates.weyl import canonical_gate
from tests.support.geometry import HALF_PI, gate_at, haar
from tests.support.seeds import shifted

CX = NativeGate("cx", CXGate(), 660e-9)
MIXED = GateSet([CX, gate_at("cr", (0.83, 0, 0), 320e-9), gate_at("xy", (0.7, 0.7, 0.1), 500e-9)])


def test_cx_alone():
    coverage = GateSet([CX], 40e-9).coverage
    assert [region.sequence for region in coverage] == [("cx",) * n for n in range(4)]
    assert [region.volume for region in coverage] == pytest.approx([0, 0, 0, 1], abs=1e-8)
    assert coverage.expected_cost == pytest.approx(2100e-9, rel=1e-8)
    assert coverage[1].polytopes[0].tolist() == [pytest.approx([HALF_PI, 0, 0])]
    assert "3 cx" in repr(coverage)


def test_two_root_iswaps_reach_the_published_volume():
    # Huang et al., "Quantum instruction set design for performance": 7/8 - 4/(15 pi).
    coverage = GateSet([gate_at("root", (np.pi / 4, np.pi / 4, 0), 1)]).coverage
    assert coverage[2].volume == pytest.approx(7 / 8 - 4 / (15 * np.pi), abs=1e-8)


@pytest.mark.statistical
def test_shares_and_expected_cost_agree_with_synthesis():
    coverage, count = MIXED.coverage, 20_000
    batch = MIXED.synthesize_many(haar(count, shifted(0)))
    assert coverage.complete
    assert sum(region.share for region in coverage) == pytest.approx(1, abs=1e-8)
    # The margins are five standard errors.
    spread = batch.durations.std() / np.sqrt(count)
    assert coverage.expected_cost == pytest.approx(batch.durations.mean(), abs=5 * spread)
    picked = [sorted(batch.sequence(block)) for block in range(count)]
    for region in coverage:
        seen = picked.count(sorted(region.sequence))
        assert abs(seen - count * region.share) <= 5 * np.sqrt(count * region.share) + 2


@pytest.mark.statistical
def test_the_set_is_what_synthesis_picks_and_no_more():
    rng = np.random.default_rng(shifted(0))
    points = np.vstack(
        [
            rng.dirichlet(np.full(len(vertices), 0.1), 150) @ vertices
            for region in MIXED.coverage
            for vertices in region.polytopes
        ]
    )
    batch = MIXED.synthesize_many(canonical_gate(points))
    picked = {tuple(sorted(batch.sequence(block))) for block in range(len(batch))}
    # A sequence that wins a small volume can escape the sample; one that wins none must not.
    with_volume = {tuple(sorted(r.sequence)) for r in MIXED.coverage if r.share > 0}
    assert picked | with_volume == {tuple(sorted(r.sequence)) for r in MIXED.coverage}
    costs = [region.cost for region in MIXED.coverage]
    assert costs == pytest.approx(sorted(costs), rel=1e-9)


def test_an_incomplete_set_says_so():
    coverage = GateSet([CX], max_length=2).coverage
    assert not coverage.complete
    assert coverage.expected_cost == np.inf


def test_a_family_is_sampled():
    family = GateFamily("rzz", (0, HALF_PI), [(0, 0.1), (HALF_PI, 0.1 + HALF_PI)])
    coverage = GateSet([family, NativeGate("cz", CZGate(), 5)]).coverage
    assert coverage.sampled
    assert [region.sequence for region in coverage] == [("rzz",) * n for n in range(4)]
    # Peterson et al., "Optimal synthesis into fixed XX interactions": the Haar mean of
    # c1 + c2 + |c3| is 3 pi / 4.
    assert coverage.expected_cost == pytest.approx(0.3 + 0.75 * np.pi, rel=1e-3)


def test_the_plot_has_a_panel_for_each_sequence():
    gates = GateSet([CX, gate_at("$^{", (0.83, 0, 0), 320e-9)], 120e-9)
    figure = gates.coverage.plot()
    assert len(figure.axes) == len(gates.coverage) - 1
    assert figure.axes[0].get_title() == "$^{\n440 ns, Haar volume 0.0%"
    figure.savefig(io.BytesIO(), dpi=20)
