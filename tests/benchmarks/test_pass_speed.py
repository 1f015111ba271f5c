"""The whole pass, down to rz and sx, beside gulps; and its growth with the number of blocks."""

import tracemalloc

import pytest
from gulps.decomposition import GulpsDecomposer
from gulps.transpiler import GulpsDecompositionPass
from qiskit.circuit.library import ECRGate, UnitaryGate, quantum_volume
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

import effgates as eg
from tests.support.compiling import ECR, LOCAL, natives, pulses, rough_pulse

pytestmark = pytest.mark.slow

WIDTH = 100
PULSE = rough_pulse()


def effgates_manager():
    device = eg.Device.uniform(CouplingMap.from_full(WIDTH), eg.GateSet([ECR, PULSE], LOCAL))
    return PassManager([eg.EfficientSynthesis(device)])


def gulps_manager():
    costs = [1e9 * (gate.duration + LOCAL) for gate in (ECR, PULSE)]
    decomposer = GulpsDecomposer([ECRGate(), UnitaryGate(PULSE.unitary)], costs)
    basis = Optimize1qGatesDecomposition(["rz", "sx", "x"])
    return PassManager([GulpsDecompositionPass(decomposer), basis])


@pytest.mark.benchmark(group="whole pass, quantum_volume(100, 100)")
@pytest.mark.parametrize("make", [effgates_manager, gulps_manager], ids=["ours", "gulps"])
def test_whole_pass(benchmark, make):
    circuit, manager = quantum_volume(WIDTH, 100, seed=1), make()
    compiled = benchmark.pedantic(manager.run, (circuit,), rounds=15, warmup_rounds=1)
    assert "unitary" not in {step.name for step in compiled if len(step.qubits) == 1}
    benchmark.extra_info.update(
        peer=make is gulps_manager,
        two_qubit_gates=len(natives(compiled)),
        single_qubit_pulses=pulses(compiled),
    )


@pytest.mark.parametrize("make", [effgates_manager, gulps_manager], ids=["ours", "gulps"])
@pytest.mark.parametrize("depth", [100, 1000])
def test_growth(benchmark, depth, make):
    benchmark.group = f"ten times the blocks: depth {depth}"
    circuit, manager = quantum_volume(WIDTH, depth, seed=1), make()
    compiled = benchmark.pedantic(manager.run, (circuit,), rounds=5, warmup_rounds=1)
    assert compiled.num_nonlocal_gates() > 2 * len(circuit)
    tracemalloc.start()
    manager.run(circuit)
    benchmark.extra_info["peak_bytes"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.benchmark(group="ten times the blocks, from DAG to DAG")
@pytest.mark.parametrize("depth", [100, 1000])
def test_growth_of_the_pass_alone(benchmark, depth):
    dag = circuit_to_dag(quantum_volume(WIDTH, depth, seed=1))
    (synthesis,) = effgates_manager().to_flow_controller().tasks
    compiled = benchmark.pedantic(synthesis.run, (dag,), rounds=5, warmup_rounds=1)
    assert compiled.count_ops()["cr"] > dag.size()
