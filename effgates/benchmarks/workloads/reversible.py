"""Circuits with one right answer: Bernstein-Vazirani, a ripple-carry adder, and Toffoli gates.

Each circuit's label is its answer, and the metric is how often that is read.
"""

from collections.abc import Callable
from dataclasses import replace

from qiskit import QuantumCircuit

from effgates.benchmarks.settings import Settings
from effgates.benchmarks.workloads.qft import QFT, targets
from effgates.benchmarks.workloads.workload import Workload
from effgates.errors import InputError


def bernstein_vazirani(secret: str) -> QuantumCircuit:
    """One query finds ``secret``. The last qubit is the oracle's, and is not read."""
    bits = len(secret)
    circuit = QuantumCircuit(bits + 1, bits, name=f"bv_{secret}")
    circuit.x(bits)
    circuit.h(range(bits + 1))
    for qubit, digit in enumerate(reversed(secret)):
        if digit == "1":
            circuit.cx(qubit, bits)
    circuit.h(range(bits))
    circuit.barrier()
    circuit.measure(range(bits), range(bits))
    return circuit


def cdkm_adder(width: int) -> QuantumCircuit:
    """The adder of Cuccaro, Draper, Kutin and Moulton, on qubits carry, b0, a0, b1, a1, ...

    It adds a and the carry into b. At an even ``width``, the last qubit takes the carry out.
    """
    circuit = QuantumCircuit(width)
    stages = [(low, low + 1, low + 2) for low in range(0, width - 2, 2)]
    for carry, b, a in stages:
        circuit.cx(a, b)
        circuit.cx(a, carry)
        circuit.ccx(carry, b, a)
    if width % 2 == 0:
        circuit.cx(width - 2, width - 1)
    for carry, b, a in reversed(stages):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return circuit


def toffoli_ladder(width: int) -> QuantumCircuit:
    """A Toffoli gate on every three neighbours in turn."""
    circuit = QuantumCircuit(width)
    for low in range(width - 2):
        circuit.ccx(low, low + 1, low + 2)
    return circuit


def _on_inputs(logic: QuantumCircuit, inputs: list[str]) -> dict[str, QuantumCircuit]:
    """A circuit of CX and Toffoli gates on each bit string, by its answer."""
    width, circuits = logic.num_qubits, {}
    for text in inputs:
        bits = [digit == "1" for digit in reversed(text)]
        circuit = QuantumCircuit(width, width, name=f"input_{text}")
        for qubit in range(width):
            if bits[qubit]:
                circuit.x(qubit)
        circuit.barrier()
        circuit.compose(logic, inplace=True)
        circuit.barrier()
        circuit.measure(range(width), range(width))
        for step in logic.data:
            *controls, target = (logic.find_bit(qubit).index for qubit in step.qubits)
            bits[target] ^= all(bits[control] for control in controls)
        circuits["".join("01"[bit] for bit in reversed(bits))] = circuit
    return circuits


def _bv(width: int, settings: Settings) -> dict[str, QuantumCircuit]:
    secrets = sorted((text for text in targets(width - 1) if "1" in text), key=_weight)
    return {secret: bernstein_vazirani(secret) for secret in secrets}


def _weight(text: str) -> int:
    return text.count("1")


def _adder(width: int, settings: Settings) -> dict[str, QuantumCircuit]:
    _check_width(width, least=4, name="adder")
    return _on_inputs(cdkm_adder(width), targets(width))


def _toffoli(width: int, settings: Settings) -> dict[str, QuantumCircuit]:
    _check_width(width, least=3, name="toffoli")
    inputs = [(f"{value:03b}" * width)[-width:] for value in range(8)]
    return _on_inputs(toffoli_ladder(width), inputs)


def _check_width(width: int, *, least: int, name: str) -> None:
    if width < least:
        raise InputError(f"{name} needs at least {least} qubits, got {width}")


def _workload(
    title: str, circuits: Callable[[int, Settings], dict[str, QuantumCircuit]]
) -> Workload:
    metrics = {"success": replace(QFT.metrics["success"], paper=None)}
    return replace(QFT, title=title, metrics=metrics, circuits=circuits, target=None)


BERNSTEIN_VAZIRANI = _workload("Bernstein-Vazirani", _bv)
ADDER = _workload("CDKM ripple-carry adder", _adder)
TOFFOLI = _workload("Toffoli gates", _toffoli)
