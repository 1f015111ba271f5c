import numpy as np
import pytest
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator, average_gate_fidelity
from scipy.optimize import minimize

from effgates import GateFamily, GateSet, InputError, NativeGate
from effgates.weyl import canonical_gate, process_infidelity, weyl_coordinates
from tests.support.geometry import HALF_PI, can, disguised, gate_at, haar
from tests.support.seeds import shifted

CX = NativeGate("cx", CXGate(), 1, error=0.02)
PULSE = gate_at("cr", (0.8, 0, 0), 0.5, error=0.011)


def test_a_tiny_rotation_is_dropped_only_on_request():
    gates, target = GateSet([CX]), disguised((0.01, 0, 0))
    assert gates.synthesize(target).count_ops()["cx"] == 2
    circuit = gates.synthesize(target, approximate=True)
    assert "cx" not in circuit.count_ops()
    assert circuit.metadata["infidelity"] == pytest.approx(0.8 * np.sin(0.005) ** 2)
    assert np.abs(Operator(circuit).data - target).max() < 0.006


@pytest.mark.statistical
@pytest.mark.parametrize(
    "members",
    [
        [CX, PULSE],
        [gate_at("fsim", (0.8, 0.8, 0.1), 1, error=0.02)],
        [GateFamily("rzz", (0, 1.0), 1, error=[(0, 0.005), (1.0, 0.02)])],
    ],
)
def test_the_reported_infidelity_is_real_and_pays_for_itself(members):
    gates, targets = GateSet(members, cost="error", local_error=0.001), haar(60, shifted(0))
    exact, rough = gates.synthesize_many(targets), gates.synthesize_many(targets, approximate=True)
    measured = [
        1 - average_gate_fidelity(Operator(circuit), Operator(target))
        for circuit, target in zip(rough, targets, strict=True)
    ]
    assert rough.infidelities == pytest.approx(measured, abs=1e-12)
    assert (rough.errors + rough.infidelities <= exact.errors + 1e-12).all()
    # At least 26% of Haar targets move with each set: 16 of 60, with a deviation of 3.4.
    assert (rough.infidelities > 1e-6).sum() >= 3


def test_cx_alone_agrees_with_the_closed_form():
    targets = haar(200)
    points = weyl_coordinates(targets)
    nearest = [points * 0, points * 0 + [HALF_PI, 0, 0], points * [1, 1, 0], points]
    totals = [
        0.02 * count + 0.8 * process_infidelity(canonical_gate(points), canonical_gate(near))
        for count, near in enumerate(nearest)
    ]
    batch = GateSet([CX]).synthesize_many(targets, approximate=True)
    assert batch.errors + batch.infidelities == pytest.approx(np.min(totals, axis=0), abs=1e-12)


def test_the_nearest_point_of_a_polytope_agrees_with_an_optimizer():
    # Three pulses reach c1 + c2 + c3 <= 2.4 and -c1 + c2 + c3 <= 0.8; a fourth would cost too much.
    point = np.array([0.95, 0.9, 0.85])
    gates = GateSet([gate_at("cr", (0.8, 0, 0), 1, error=0.03)])
    batch = gates.synthesize_many([can(*point)], approximate=True)
    best = minimize(
        lambda c: 0.8 * process_infidelity(can(*c), can(*point)),
        point,
        constraints={"type": "ineq", "fun": lambda c: [2.4 - c.sum(), 0.8 + c[0] - c[1] - c[2]]},
        tol=1e-14,
    )
    assert batch.sequence(0) == ("cr",) * 3
    assert batch.infidelities[0] == pytest.approx(best.fun, rel=1e-6)


def test_approximation_needs_errors():
    with pytest.raises(InputError, match=r"approximate synthesis needs.*\['cx'\]"):
        GateSet([NativeGate("cx", CXGate(), 1)]).synthesize(np.eye(4), approximate=True)
