from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate
from qiskit.circuit import library as lib
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_hermitian
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap, Layout

import effgates as eg
from effgates.scheduling import circuit_duration
from tests.support.compiling import ECR, LOCAL, assert_runs_on, distance, line, natives, rough_pulse

DEAD = eg.GateSet([replace(ECR, error=1)])


def chain(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width - 1):
        circuit.rzz(0.4, qubit, qubit + 1)
    return circuit


def checked(circuit, device, **options):
    compiled = eg.compile(circuit, device, seed=1, **options)
    assert_runs_on(compiled, device)
    assert distance(compiled, circuit) < 1e-10
    return compiled


@pytest.mark.parametrize("seed", range(4))
def test_routed_circuits_are_exact(seed):
    circuit = random_circuit(4, 6, seed=seed)
    before = circuit.copy()
    assert checked(circuit, line(5)) == eg.compile(circuit, line(5), seed=1)
    assert circuit == before


def near_identity(size, scale):
    return scipy.linalg.expm(1j * scale * random_hermitian(size, seed=1).data)


def custom(name):
    body = QuantumCircuit(3, name=name, global_phase=0.3)
    body.cp(np.pi / 2**20, 0, 2)
    body.append(lib.PermutationGate([1, 2, 0]), range(3))
    body.ccx(0, 1, 2, ctrl_state=1)
    return body.to_gate()


class MatrixOnly(Gate):
    def __init__(self, width):
        super().__init__("cr", width, [])

    def __array__(self, dtype=None, copy=None):
        return near_identity(2**self.num_qubits, 1)


@pytest.mark.parametrize(
    "operation",
    [
        lib.UnitaryGate(near_identity(8, 1)),
        lib.UnitaryGate(near_identity(8, 1e-7)),
        lib.UnitaryGate(Operator(lib.CCXGate()).data @ near_identity(8, 1e-6)),
        lib.UnitaryGate(near_identity(16, 1e-6)),
        lib.DiagonalGate(np.exp(1e-7j * np.arange(8) ** 2)),
        lib.MCXGate(3),
        lib.MCPhaseGate(1e-6, 3),
        lib.QFTGate(4),
        lib.CSwapGate(),
        lib.GlobalPhaseGate(0.3),
        lib.PauliGate("XYZ"),
        lib.StatePreparation([0.6, 0, 0, 0.8j]),
        AnnotatedOperation(lib.RZZGate(0.3), ControlModifier(1)),
        AnnotatedOperation(lib.RYGate(0.3), ControlModifier(1)),
        custom("mine"),
        custom("ecr"),
        MatrixOnly(2),
        MatrixOnly(3),
    ],
    ids=lambda operation: operation.name,
)
def test_custom_and_wide_gates_are_exact(operation):
    circuit = QuantumCircuit(4)
    circuit.append(operation, range(operation.num_qubits))
    checked(circuit, line(4))


@pytest.mark.parametrize("width", [2, 3])
def test_a_clifford_is_compiled_up_to_its_phase(width):
    circuit = QuantumCircuit(3)
    circuit.append(random_clifford(width, seed=1), range(width))
    assert Operator.from_circuit(eg.compile(circuit, line(3), seed=1)).equiv(Operator(circuit))


def test_measurements_follow_their_qubits():
    circuit = QuantumCircuit(4, 4)
    circuit.x([0, 3])
    circuit.ccx(0, 3, 1)
    circuit.swap(0, 2)
    circuit.measure(range(4), range(4))
    compiled = eg.compile(circuit, line(5), seed=1)
    measured = {step.clbits[0]: step.qubits[0] for step in compiled.get_instructions("measure")}
    qubits = [compiled.find_bit(measured[clbit]).index for clbit in compiled.clbits]
    assert qubits == compiled.layout.final_index_layout()
    state = Statevector(compiled.remove_final_measurements(inplace=False))
    assert state.probabilities(qubits)[0b1110] == pytest.approx(1)


def test_control_flow_is_routed():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)), circuit.for_loop(range(2)):
        circuit.ccx(0, 1, 3)
    circuit.reset(0)
    assert_runs_on(eg.compile(circuit, line(4), seed=1), line(4))


def test_swaps_are_relabelled_only_where_that_is_cheaper():
    circuit = QuantumCircuit(2)
    circuit.swap(0, 1)
    assert natives(checked(circuit, line(2))) == []
    network = QuantumCircuit(5)
    for layer in range(5):
        for qubit in range(layer % 2, 4, 2):
            network.cx(qubit, qubit + 1)
            network.swap(qubit, qubit + 1)
    assert len(natives(checked(network, line(5, [ECR])))) <= 20


def test_the_initial_layout_is_kept_in_every_form():
    circuit, qubits = chain(3), [3, 0, 2]
    by_qubit = dict(zip(circuit.qubits, qubits, strict=True))
    for layout in (qubits, np.array(qubits), by_qubit, Layout(by_qubit)):
        compiled = checked(circuit, line(4), initial_layout=layout)
        assert compiled.layout.initial_index_layout(filter_ancillas=True) == qubits


@pytest.mark.parametrize("good", [0, 2, 3])
@pytest.mark.parametrize("by", ["error", "duration"])
def test_layout_prefers_good_pairs(by, good):
    if by == "error":
        usual, better = [replace(ECR, error=0.02)], [replace(ECR, error=0.005)]
    else:
        usual, better = [ECR], [replace(ECR, duration=300e-9)]
    device = line(6, usual)
    pairs = [pair for pair in device.pairs if min(pair) in (good, good + 1)]
    device = device.with_gate_sets(dict.fromkeys(pairs, eg.GateSet(better, LOCAL)))
    layout = eg.compile(chain(3), device, seed=1).layout
    assert sorted(layout.initial_index_layout(filter_ancillas=True)) == [good, good + 1, good + 2]


@pytest.mark.parametrize(("pulse_error", "expected"), [(0.006, "cr"), (0.2, "ecr")])
def test_layout_finds_the_characterized_pairs_unless_they_are_much_worse(pulse_error, expected):
    device = line(9, [replace(ECR, error=0.005)])
    learned = eg.GateSet([replace(ECR, error=0.01), rough_pulse(error=pulse_error)], LOCAL)
    device = device.with_gate_sets({pair: learned for pair in device.pairs if 2 <= min(pair) < 5})
    assert natives(eg.compile(chain(4), device, seed=1)) == [expected] * 6


def test_the_routing_is_judged_by_its_cost_after_synthesis():
    circuit = QuantumCircuit(3)
    circuit.cx([0, 0, 1], [2, 1, 2])
    assert len(natives(checked(circuit, line(3, [ECR])))) == 4


def test_a_condition_waits_for_its_measurement_in_another_part():
    device, circuit = line(6).with_gate_sets({(2, 3): DEAD}), QuantumCircuit(6, 1)
    circuit.cx([0, 1, 0, 3, 4, 3], [1, 2, 2, 4, 5, 5])
    for measured, flipped in ((0, 4), (5, 1)):
        circuit.measure(measured, 0)
        with circuit.if_test((0, 1)):
            circuit.x(flipped)
    names = [step.name for step in eg.compile(circuit, device, seed=1) if step.clbits]
    assert names == ["measure", "if_else"] * 2


def test_dead_pairs_split_a_device_into_parts():
    device = line(6).with_gate_sets({(1, 2): DEAD})
    checked(lib.quantum_volume(4, seed=1), device)
    checked(chain(2).tensor(lib.quantum_volume(4, seed=1)), device)
    with pytest.raises(eg.InputError, match="largest connected part has 4 qubits"):
        eg.compile(chain(5), device, seed=1)
    with pytest.raises(eg.InputError, match="working pairs"):
        eg.compile(chain(2), device, seed=1, initial_layout=[1, 2])


def test_a_device_without_pairs_runs_single_qubit_gates():
    device, circuit = eg.Device({(0, 1): DEAD}, (eg.Qubit(),) * 3), QuantumCircuit(2)
    circuit.h([0, 1])
    compiled = checked(circuit, device)
    assert compiled.num_qubits == len(compiled.layout.initial_index_layout()) == 3
    with pytest.raises(eg.InputError):
        eg.compile(chain(2), device)


def test_a_pulse_shortens_the_circuit():
    with_pulse = line(4)
    without = with_pulse.with_gate_sets(dict.fromkeys(with_pulse.pairs, eg.GateSet([ECR], LOCAL)))
    short, long = (circuit_duration(checked(chain(4), d), d) for d in (with_pulse, without))
    assert short < 0.7 * long


def test_the_cost_can_be_chosen_for_the_whole_device():
    device = line(2, [replace(ECR, error=0.001), rough_pulse(error=0.01)])
    assert natives(checked(chain(2), device)) == ["cr", "cr"]
    assert natives(checked(chain(2), device, cost="error")) == ["ecr", "ecr"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"circuit": "cx q[0], q[1];"}, "must be a QuantumCircuit"),
        ({"device": None}, "must be an effgates.Device"),
        ({"circuit": [chain(2), None]}, "or a list of them, got None"),
        ({"circuit": [chain(2), chain(4)]}, r"circuit 1 \(.*has 4 qubits"),
        ({"qubits": [1]}, "qubits names only 1"),
        ({"qubits": [1, 1, 2]}, "different qubits"),
        ({"qubits": [0, 2]}, "among the given qubits, whose largest connected part has 1"),
        ({"qubits": [0, 1], "initial_layout": [1, 2]}, r"names \[2\], which qubits leaves out"),
        ({"attempts": 0}, "attempts"),
        ({"circuit": chain(4)}, "has 4 qubits"),
        ({"seed": -1}, "seed"),
        ({"initial_layout": [0, 0]}, "2 different qubits"),
        ({"initial_layout": [0, 3]}, "from 0 to 2"),
        ({"initial_layout": 1}, "must be a list"),
        ({"approximate": 0.9}, "True or False"),
        ({"cost": "price"}, "cost"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(eg.InputError, match=message):
        eg.compile(**{"circuit": chain(2), "device": line(3)} | arguments)


def all_to_all(width):
    circuit = QuantumCircuit(width)
    for first, second in combinations(range(width), 2):
        circuit.rzz(0.4, first, second)
    return circuit


def pairs_used(compiled):
    steps = (step for step in compiled if len(step.qubits) == 2)
    return {min(compiled.find_bit(qubit).index for qubit in step.qubits) for step in steps}


@pytest.mark.parametrize("seed", range(6))
def test_a_routed_circuit_moves_to_good_pairs_whichever_routing_wins(seed):
    device = line(12, [replace(ECR, error=0.05)])
    good = eg.GateSet([replace(ECR, error=0.04)], LOCAL)
    device = device.with_gate_sets({pair: good for pair in device.pairs if 6 <= min(pair) < 10})
    circuit = random_circuit(5, 6, max_operands=2, seed=seed).compose(all_to_all(5))
    assert pairs_used(eg.compile(circuit, device, seed=seed)) == {6, 7, 8, 9}


def test_a_routed_circuit_stays_on_a_characterized_line():
    device = eg.Device.uniform(CouplingMap.from_heavy_hex(3), eg.GateSet([ECR], LOCAL))
    path = device.target.build_coupling_map().shortest_undirected_path(0, 8)[:5]
    learned = eg.GateSet([ECR, rough_pulse(duration=100e-9)], LOCAL)
    device = device.with_gate_sets(dict.fromkeys(pairwise(path), learned))
    assert set(natives(eg.compile(all_to_all(5), device, seed=1))) == {"cr"}


def test_a_small_saving_that_costs_no_error_is_taken():
    circuit = chain(3)
    circuit.cx([0, 1] * 16, [1, 2] * 16)
    circuit.barrier()
    circuit.rzz(0.4, 0, 1)
    device = line(8, [replace(ECR, error=0.005)])
    learned = eg.GateSet([replace(ECR, error=0.00501), rough_pulse(error=0.005)], LOCAL)
    device = device.with_gate_sets({pair: learned for pair in device.pairs if 3 <= min(pair) < 5})
    assert pairs_used(eg.compile(circuit, device, seed=1)) == {3, 4}


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("name", ["permutation", "IntComp", "unitary"])
def test_a_users_gate_is_not_taken_for_qiskits_of_the_same_name(name, width):
    body = QuantumCircuit(width, name=name, global_phase=0.2)
    body.ry(0.3, 0)
    for qubit in range(1, width):
        body.cx(0, qubit)
    outer = QuantumCircuit(width, name=name)
    outer.append(body.to_gate(), outer.qubits)
    circuit = QuantumCircuit(3)
    circuit.append(outer.to_gate(), range(width))
    circuit.swap(0, 2)
    checked(circuit, line(3))


def test_placement_goes_by_the_critical_path():
    """Two gates run at once: 400 and 400 ns beat 100 and 600 ns, although they sum to more."""
    durations = {(0, 1): 100, (1, 2): 900, (2, 3): 600, (4, 5): 400, (5, 6): 900, (6, 7): 400}
    errors = {pair: 0.01 if pair in ((4, 5), (6, 7)) else 0.011 for pair in durations}
    gate_sets = {
        pair: eg.GateSet([replace(ECR, duration=duration * 1e-9, error=errors[pair])])
        for pair, duration in durations.items()
    }
    device, circuit = eg.Device(gate_sets, (eg.Qubit(),) * 8), QuantumCircuit(4)
    circuit.cx([0, 2], [1, 3])
    circuit.barrier()
    circuit.cx(1, 2)
    assert circuit_duration(eg.compile(circuit, device, seed=1), device) == pytest.approx(1300e-9)


@pytest.mark.parametrize("layout", [None, range(4)])
def test_swaps_inside_a_gate_are_relabelled_too(layout):
    wrapped, device = QuantumCircuit(4), line(4)
    wrapped.append(lib.QFTGate(4).inverse(), range(4))
    opened = synth_qft_full(4, inverse=True)
    durations = [
        circuit_duration(checked(circuit, device, initial_layout=layout), device)
        for circuit in (wrapped, opened)
    ]
    assert durations[0] == pytest.approx(durations[1], rel=0.02)
