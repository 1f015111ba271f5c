"""Small devices for the compiler's tests, and checks of compiled circuits."""

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import PassManager

from effgates import Device, EfficientSynthesis, GateFamily, GateSet, NativeGate, Qubit

ECR = NativeGate("ecr", ECRGate().to_matrix(), 660e-9)
LOCAL = 120e-9


def rough_pulse(seed=0, zx=0.86, name="cr", duration=320e-9, error=None):
    """A cross-resonance pulse on (control, target), with Stark shift and crosstalk terms."""
    ix, iy, zy, zz, iz, zi = np.random.default_rng(seed).normal(size=6)
    terms = {"XZ": zx, "XI": 0.3 * ix, "YI": 0.03 * iy, "YZ": 0.03 * zy, "ZZ": 0.02 * zz}
    terms |= {"ZI": 0.02 * iz, "IZ": 4 * zi}
    hamiltonian = SparsePauliOp.from_list(terms.items()).to_matrix()
    return NativeGate(name, scipy.linalg.expm(-0.5j * hamiltonian), duration, error)


def line(width, gates=None):
    """A one-way line. By default each pair has an ECR gate and a pulse of its own."""
    pairs = [(q, q + 1) if q % 3 else (q + 1, q) for q in range(width - 1)]
    if gates is not None:
        return Device.uniform(pairs, GateSet(gates, LOCAL))
    gate_sets = {pair: GateSet([ECR, rough_pulse(min(pair))], LOCAL) for pair in pairs}
    return Device(gate_sets, (Qubit(sx_duration=LOCAL / 2),) * width)


def synthesized(circuit, device, **options):
    return PassManager([EfficientSynthesis(device, **options)]).run(circuit)


def distance(compiled, circuit):
    """The largest difference in any entry of the operators, global phase included."""
    padded = QuantumCircuit(compiled.num_qubits).compose(circuit)
    return np.abs(Operator.from_circuit(compiled).data - Operator(padded).data).max()


def natives(circuit):
    return [step.name for step in circuit if len(step.qubits) == 2 and step.name != "barrier"]


def pulses(circuit):
    return sum(circuit.count_ops().get(name, 0) for name in ("sx", "x", "rx"))


def assert_runs_on(circuit, device, physical=None):
    """Every gate is the device's own, on its pair, in its direction and within its range."""
    place = dict(zip(circuit.qubits, physical or range(circuit.num_qubits), strict=True))
    for step in circuit:
        where = tuple(place[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            for body in step.operation.blocks:
                assert_runs_on(body, device, where)
        elif len(where) == 2 and step.name not in ("barrier", "break_loop", "continue_loop"):
            gate = device[where][step.name]
            assert gate.error != 1
            if not isinstance(gate, GateFamily):
                assert np.abs(step.matrix - gate.unitary).max() < 1e-13
            elif not step.is_parameterized():
                assert gate.angle_range[0] <= step.params[0] <= gate.angle_range[1]
        else:
            others = {"rz", "barrier", "delay", "measure", "reset", "store"}
            others |= {"break_loop", "continue_loop"}
            one_pulse = bool(where) and device.qubits[where[0]].rx_duration is not None
            assert step.name in others | ({"rx"} if one_pulse else {"sx", "x"})
