"""Synthesis beside gulps and Qiskit. Within a group, every benchmark does the same work."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gulps.decomposition import GulpsDecomposer
from qiskit.circuit.library import ECRGate, RZXGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import XXDecomposer

from effgates import GateSet, NativeGate
from tests.support.geometry import HALF_PI, gate_at, haar

pytestmark = pytest.mark.slow

LOCAL = 120e-9
ECR = NativeGate("ecr", ECRGate(), 660e-9)
STRENGTH = np.pi / 4 + 0.05
GATES = {
    "ecr and a pulse": [ECR, gate_at("cr", (STRENGTH, 0, 0), 320e-9)],
    "root iswap": [gate_at("root", (np.pi / 4, np.pi / 4, 0), 100e-9)],
    "fsim": [gate_at("fsim", (HALF_PI, HALF_PI, np.pi / 12), 100e-9)],
    "ecr and two multi-axis pulses": [
        ECR,
        gate_at("strong", (0.9, 0.5, 0.2), 400e-9),
        gate_at("weak", (0.5, 0.3, -0.1), 200e-9),
    ],
}


def gulps_for(gates):
    costs = [1e9 * (gate.duration + LOCAL) for gate in gates]
    return GulpsDecomposer([UnitaryGate(gate.unitary) for gate in gates], costs)


@pytest.mark.parametrize("who", ["ours", "gulps"])
@pytest.mark.parametrize("name", GATES)
def test_ten_thousand_blocks(benchmark, name, who):
    benchmark.group = f"10,000 Haar blocks, {name}"
    targets, gates, peer = haar(10_000), GateSet(GATES[name], LOCAL), gulps_for(GATES[name])

    def with_gulps(unitaries):
        # Keeping the circuits would charge gulps for Python's garbage collector.
        for unitary in unitaries:
            peer(unitary)

    work = gates.synthesize_many if who == "ours" else with_gulps
    benchmark.pedantic(work, (targets,), rounds=7, warmup_rounds=1)
    durations = gates.synthesize_many(targets).durations
    assert 1e9 * durations == pytest.approx([cost for cost, _ in peer.select(targets)])
    benchmark.extra_info["duration"] = durations.mean()


@pytest.mark.benchmark(group="200 single calls, ecr and a pulse")
@pytest.mark.parametrize("who", ["ours", "qiskit"])
def test_single_calls(benchmark, who):
    targets = haar(200)
    if who == "ours":
        synthesize = GateSet(GATES["ecr and a pulse"], LOCAL).synthesize
    else:
        decomposer = XXDecomposer({HALF_PI: 0.992, STRENGTH: 0.9955}, euler_basis="ZSX")

        def synthesize(unitary):
            return decomposer(unitary, approximate=False)

    circuits = benchmark.pedantic(lambda: list(map(synthesize, targets)), rounds=5, warmup_rounds=1)
    assert Operator(circuits[0]).equiv(targets[0])


@pytest.mark.benchmark(group="gate sets for 144 pairs, each with its first block")
@pytest.mark.parametrize("who", ["ours", "gulps"])
def test_a_whole_device(benchmark, who):
    angles = np.random.default_rng(0).normal([STRENGTH, np.pi / 6], 0.02, (144, 2))
    matrices = [[RZXGate(angle).to_matrix() for angle in pair] for pair in angles]
    target = haar(1)[0]

    def prepare():
        for half, third in matrices:
            gates = [ECR, NativeGate("cr", half, 320e-9), NativeGate("cr2", third, 230e-9)]
            synthesize = GateSet(gates, LOCAL).synthesize if who == "ours" else gulps_for(gates)
            circuit = synthesize(target)
        return circuit

    assert Operator(benchmark.pedantic(prepare, rounds=5, warmup_rounds=1)).equiv(target)


FIRST_USE = """
import effgates as eg
from effgates.weyl import canonical_gate

gates = eg.GateSet([eg.NativeGate("g", canonical_gate({}), 1e-7)])
gates.synthesize(canonical_gate([1.0, 0.6, 0.3]))
"""


@pytest.mark.benchmark(group="first use, with an empty kernel cache")
@pytest.mark.parametrize("point", [[0.8, 0, 0], [0.8, 0.4, 0]], ids=["single-axis", "multi-axis"])
def test_first_use(benchmark, point, tmp_path):
    def run():
        return subprocess.run(
            [sys.executable, "-c", FIRST_USE.format(point)],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        ).stderr

    assert "compiling kernels" in benchmark.pedantic(run, rounds=1)
    assert run() == ""
