"""Parity networks, against the operators of their sources."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CPhaseGate, CZGate, PermutationGate, QFTGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Operator, process_fidelity, random_statevector, random_unitary
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap

from effgates import Device, GateSet, InputError, NativeGate, Qubit, compile
from effgates.transpiler.parity import choose_cutoff, drop_small_rotations, rewritings
from effgates.transpiler.parity.networks import ladder, parity_twine
from effgates.transpiler.unrolling import unroll


def device(width=30, error=0.008, t1=None):
    gates = GateSet([NativeGate("cz", CZGate(), 600e-9, error)])
    return Device({(q, q + 1): gates for q in range(width - 1)}, (Qubit(t1=t1, t2=t1),) * width)


def rewritten(circuit, on=None, **options):
    options.setdefault("approximate", False)
    return rewritings(unroll(circuit_to_dag(circuit)), on or device(), **options)


def restored(rewriting):
    circuit = dag_to_circuit(rewriting.dag)
    circuit.append(PermutationGate(rewriting.ends), circuit.qubits)
    return circuit


def distance(first, second):
    return np.abs(Operator(first).data - Operator(second).data).max()


def pairs_of(rewriting):
    index = rewriting.dag.qubits.index
    return [sorted(map(index, node.qargs)) for node in rewriting.dag.two_qubit_ops()]


def whole(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def qft(width, spelling="cp", band=None):
    circuit = QuantumCircuit(width)
    for high in range(width):
        for low in range(max(0, high - (band or width)), high):
            angle = np.pi / 2 ** (high - low)
            if spelling == "cp":
                circuit.cp(angle, low, high)
            elif spelling == "unitary":
                circuit.unitary(CPhaseGate(angle).to_matrix(), [high, low])
            elif spelling == "rzz":
                circuit.rz(angle / 2, [low, high])
                circuit.rzz(-angle / 2, low, high)
            else:
                circuit.p(angle / 2, high)
                circuit.cx(high, low)
                circuit.p(-angle / 2, low)
                circuit.cx(high, low)
                circuit.p(angle / 2, low)
        circuit.h(high)
    return circuit


def dense(width, gate="rzz", depth=1, angle=None):
    circuit, rng = QuantumCircuit(width), np.random.default_rng(1)
    for _ in range(depth):
        for first, second in rng.permutation(np.transpose(np.triu_indices(width, 1))).tolist():
            getattr(circuit, gate)(rng.uniform(-7, 7) if angle is None else angle, first, second)
        circuit.ry(0.3, range(width))
    return circuit


@pytest.mark.parametrize(
    "circuit",
    [
        whole(QFTGate(6)),
        whole(QFTGate(6).inverse()),
        *(qft(6, spelling) for spelling in ("cp", "rzz", "cx", "unitary")),
        *(dense(6, gate) for gate in ("rzz", "rxx", "ryy", "cp", "crz")),
    ],
)
def test_a_layer_takes_n_squared_less_one_cx_on_a_line(circuit):
    (found,) = rewritten(circuit)
    assert distance(restored(found), circuit) < 1e-12
    assert len(pairs_of(found)) == found.dag.count_ops()["cx"] == 35
    assert all(high == low + 1 for low, high in pairs_of(found))
    assert (found.infidelity, found.metadata) == (0, {"parity_networks": ["parity twine"]})


def test_layers_in_a_row_share_one_line():
    circuit = dense(5, depth=3)
    (found,) = rewritten(circuit)
    assert len(pairs_of(found)) == 3 * 24
    assert all(high == low + 1 for low, high in pairs_of(found))
    assert distance(restored(found), circuit) < 1e-12


def test_unbound_angles_become_free_rotations():
    gamma = Parameter("gamma")
    circuit = dense(5, "cp", depth=2, angle=2 * gamma)
    (found,) = rewritten(circuit)
    assert found.dag.count_ops()["cx"] == len(pairs_of(found)) == 48
    bound = [version.assign_parameters([0.7]) for version in (restored(found), circuit)]
    assert distance(*bound) < 1e-12


def test_a_layer_follows_the_path_through_a_given_layout():
    layout = [3, 0, 4, 1, 2]
    (found,) = rewritten(dense(5), layout=layout)
    assert all(abs(layout[a] - layout[b]) == 1 for a, b in pairs_of(found))


def test_loosely_attached_qubits_stay_outside_the_network():
    circuit = QuantumCircuit(8)
    circuit.rzz(0.2, 7, 0)
    circuit.rzz(0.3, 7, 6)
    circuit.compose(qft(6), inplace=True)
    (found,) = rewritten(circuit)
    assert (found.dag.count_ops()["cx"], found.dag.count_ops()["rzz"]) == (35, 2)
    assert distance(restored(found), circuit) < 1e-12


def test_the_qft_that_ends_phase_estimation_is_found_whole():
    circuit = QuantumCircuit(7)
    circuit.h(range(6))
    for control in range(6):
        for _ in range(2):
            circuit.cp(0.3, control, 6)
            circuit.h(6)
    circuit.compose(qft(6), inplace=True)
    found = rewritten(circuit)[-1]
    assert found.metadata["parity_networks"] == ["parity twine"]
    assert found.dag.count_ops()["cp"] <= 12
    assert found.dag.count_ops()["cx"] >= 35
    assert distance(restored(found), circuit) < 1e-12


def test_sparse_circuits_have_no_rewriting():
    grid = QuantumCircuit(16)
    for qubit in range(16):
        for other in (qubit + 1, qubit + 4):
            grid.rzz(0.3, qubit, other % 16)
    assert rewritten(grid) == rewritten(qft(3)) == rewritten(qft(9, band=1)) == []


def test_measurements_and_control_flow_follow_their_qubits():
    circuit = QuantumCircuit(5, 2).compose(qft(5))
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(3, 0)
    (found,) = rewritten(circuit)
    result = dag_to_circuit(found.dag)
    kept = [
        (step.name, result.find_bit(step.qubits[0]).index)
        for step in result
        if step.name in ("measure", "if_else")
    ]
    assert kept == [("measure", 4), ("if_else", 3), ("measure", 1)]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32), st.integers(2, 8), st.integers(1, 7), st.sampled_from([0.6, 1]))
def test_both_networks_equal_their_definition(seed, width, band, density):
    rng = np.random.default_rng(seed)
    x_angles = (rng.normal(size=width) * (rng.random(width) < density)).tolist()
    pairs = [(k, j) for k in range(width) for j in range(k + 1, min(width, k + band + 1))]
    couplings = {pair: rng.normal() for pair in pairs if rng.random() < density}
    plain = QuantumCircuit(width)
    for k in range(width):
        plain.rx(x_angles[k], k)
        for j in range(k + 1, width):
            plain.rzz(couplings.get((k, j), 0), k, j)
    state = random_statevector(2**width, seed=seed)
    for network in (ladder(x_angles, couplings), parity_twine(x_angles, couplings)):
        circuit = QuantumCircuit(width)
        for name, wires, angle in network.gates:
            getattr(circuit, name)(*([] if name == "cx" else [angle]), *wires)
        output = state.evolve(circuit)
        output = output.reverse_qargs() if network.reverses else output
        assert np.abs(output.data - state.evolve(plain).data).max() < 1e-12


def test_a_long_ladder_decodes_in_stretches():
    circuit = qft(11, band=2)
    (found,) = rewritten(circuit)
    state = random_statevector(2**11, seed=1)
    assert np.abs(state.evolve(restored(found)).data - state.evolve(circuit).data).max() < 1e-12
    assert len(pairs_of(found)) <= 4 * 11
    assert dag_to_circuit(found.dag).depth(lambda step: len(step.qubits) == 2) < 3 * 11 - 3


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([0.02, 0.1, 0.3]))
def test_any_mixture_keeps_its_operator(seed, disorder):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5, global_phase=0.4)
    for part in rng.integers(3, size=3):
        source = (qft(5), qft(5, "cx").inverse(), dense(5, "cp"))[part]
        order = rng.permutation(5).tolist()
        for step in source:
            circuit.append(step.operation, [order[source.find_bit(q).index] for q in step.qubits])
            if rng.random() < disorder:
                a, b = rng.permutation(5)[:2].tolist()
                kind = rng.integers(8)
                if kind < 4:
                    (circuit.swap, circuit.cx, circuit.cs, circuit.cz)[kind](a, b)
                elif kind < 6:
                    (circuit.rzx, circuit.cry)[kind - 4](rng.normal(), a, b)
                else:
                    circuit.unitary(
                        random_unitary(2, seed=rng) if kind == 6 else [[0, 1], [1, 0]], a
                    )
    for found in rewritten(circuit):
        assert distance(restored(found), circuit) < 1e-12


@pytest.mark.parametrize("spelling", ["cp", "cx"])
def test_the_cut_off_reports_its_true_cost(spelling):
    circuit = qft(8, spelling)
    network, plain = rewritten(circuit, approximate=True)
    cutoff = network.metadata["cutoff_angle"]
    assert cutoff == choose_cutoff(circuit, device()) == 3 * np.pi / 32
    assert network.metadata["cutoff_rotations"] == 15
    truncated = Operator(drop_small_rotations(circuit, cutoff))
    assert distance(restored(network), truncated) < 1e-12
    assert distance(restored(plain), truncated) < 1e-12
    lost = -np.log(process_fidelity(truncated, Operator(circuit)))
    assert network.infidelity == network.metadata["cutoff_infidelity"]
    assert network.infidelity == pytest.approx(0.8 * lost, rel=0.01)


def test_worse_devices_get_higher_cut_offs_but_keep_half_the_fidelity():
    circuit = synth_qft_full(26)
    devices = [device(error=error) for error in (None, 0, 1e-5, 1e-3, 0.008, 0.2)]
    cutoffs = [choose_cutoff(circuit, on) for on in devices]
    assert cutoffs[0] == cutoffs[1] == 0 < cutoffs[2] < cutoffs[3] < cutoffs[4] == cutoffs[5]
    # Where waiting costs more than gates do, the ladder's depth is not worth its savings.
    assert choose_cutoff(circuit, device(error=1e-5, t1=100e-6)) == 0


def test_rotations_that_are_free_in_the_network_are_not_cut():
    circuit = dense(6)
    circuit.data[0] = circuit.data[0].replace(operation=CPhaseGate(0.01))
    (found,) = rewritten(circuit, approximate=True)
    assert distance(restored(found), circuit) < 1e-12
    assert drop_small_rotations(circuit, 0) == circuit


def test_bad_input():
    with pytest.raises(InputError, match="cutoff"):
        drop_small_rotations(qft(4), -1)
    with pytest.raises(InputError, match="QuantumCircuit"):
        choose_cutoff("qft", device())
    with pytest.raises(InputError, match="Device"):
        choose_cutoff(qft(4), "fez")


def test_compile_takes_the_network_only_where_it_is_cheaper():
    circuit = whole(QFTGate(6))
    on_line = compile(circuit, device(6), seed=1)
    assert on_line.count_ops()["cz"] <= 35
    assert on_line.metadata == {"parity_networks": ["parity twine"]}
    assert np.abs(Operator.from_circuit(on_line).data - Operator(circuit).data).max() < 1e-10
    everywhere = Device.uniform(CouplingMap.from_full(6), device()[0, 1])
    direct = compile(circuit, everywhere, seed=1)
    assert (direct.count_ops()["cz"], direct.metadata) == (30, {})


def test_compile_reports_the_cut_off():
    circuit = qft(8)
    compiled = compile(circuit, device(8), approximate=True, seed=1)
    report = compiled.metadata
    assert report["approximation_infidelity"] >= report["cutoff_infidelity"] > 0
    truncated = drop_small_rotations(circuit, report["cutoff_angle"])
    assert Operator.from_circuit(compiled).equiv(truncated)
    assert compiled.count_ops()["cz"] <= 26
