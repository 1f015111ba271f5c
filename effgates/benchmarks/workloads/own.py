"""A user's own circuit as a workload.

The metric is the total variation distance of the outcomes from the ideal ones. Where those are out
of reach, or too many for the shots to resolve, the circuit is followed by its inverse: a mirror
circuit, after Proctor et al., "Measuring the capabilities of quantum computers".
"""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Bit, CircuitError, ClassicalRegister, Instruction, SwitchCaseOp
from qiskit.circuit.classical import expr
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import generate_preset_pass_manager
from qiskit.transpiler.passes import RemoveFinalMeasurements

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.workloads.workload import Metric, Workload
from effgates.errors import InputError

SHOTS = 8000

_WIDEST = 24
"""Qubits of the widest state vector, which takes 256 MiB."""
_WIDEST_DYNAMIC = 16
"""With measurements in mid-circuit, each of the ideal shots may need a state vector of its own."""
_IDEAL_SHOTS = 100_000
_HIGHEST_FLOOR = 0.25
"""Beyond this distance from shot noise alone, the distance says little about the device."""
_LABEL = "circuit"
_PARTS = (
    *("params", "unit", "condition", "target", "lvalue", "rvalue"),
    *("op", "value", "operand", "left", "right", "index"),
)
"""The attributes that say what an instruction or a classical expression does."""

Ideal = Mapping[str, float]


def own_workload(circuit: QuantumCircuit, shots: int) -> Workload:
    """The workload that runs ``circuit`` with ``shots`` shots, on the qubits that it acts on.

    Raises:
        InputError: It has unbound parameters or no gate, or neither an ideal answer nor an inverse.
    """
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:5])
        raise InputError(f"a circuit must be bound before it runs, and this one has {names}")
    circuit = _on_used_qubits(circuit)
    body, read = _split(circuit)
    plain = _in_plain_gates(circuit if body is None else body)
    ideal: Ideal
    if body is None:
        ideal, notes = _dynamic_ideal(plain)
    elif found := _static_ideal(plain, read, shots):
        circuit, (ideal, notes) = _measured(body, read), found
    else:
        circuit, ideal, notes = _mirror(body, plain)
    likeliest = max(ideal, key=ideal.__getitem__)

    def observe(label: str, sample: Sample, readout: Readout) -> Estimate:
        return readout.distance(sample, ideal)

    def predict(label: str, distribution: Any) -> float:
        return float(distribution.probability(likeliest))

    return Workload(
        f"The circuit {circuit.name}",
        shots,
        {"distance": Metric("distance from the ideal outcomes", higher_is_better=False)},
        lambda width, settings: {_LABEL: circuit},
        observe,
        predict,
        lambda width, observed: {"distance": observed[_LABEL]},
        width=circuit.num_qubits,
        digest=sha256(repr(_content(plain)).encode() + repr(read).encode()).hexdigest()[:16],
        measures_midway=body is None,
        notes=tuple(notes),
    )


def _on_used_qubits(circuit: QuantumCircuit) -> QuantumCircuit:
    """On at least two qubits, since a benchmark is of a pair's gates."""
    steps = [step for step in circuit.data if step.name != "barrier"]
    if all(step.name == "measure" for step in steps):
        raise InputError(f"the circuit {circuit.name} has no gate to run")
    acted_on = {qubit for step in steps for qubit in step.qubits}
    used = {qubit: i for i, qubit in enumerate(q for q in circuit.qubits if q in acted_on)}
    result = QuantumCircuit(max(len(used), 2), name=circuit.name)
    result.add_bits(circuit.clbits)
    for register in circuit.cregs:
        result.add_register(register)
    for variable in circuit.iter_declared_vars():
        result.add_uninitialized_var(variable)
    for step in circuit.data:
        qubits = [used[qubit] for qubit in step.qubits if qubit in used]
        if step.name != "barrier":
            result.append(step.operation, qubits, step.clbits)
        elif qubits:
            result.barrier(qubits)
    return result


def _split(circuit: QuantumCircuit) -> tuple[QuantumCircuit | None, list[int]]:
    """The circuit before its final measurements, unless it is dynamic, and the qubits they read."""
    dag = RemoveFinalMeasurements().run(circuit_to_dag(circuit))
    rest = dag_to_circuit(dag)
    if any(step.clbits or step.name == "reset" or step.is_control_flow() for step in rest.data):
        if not any(step.clbits for step in circuit.data):
            circuit.measure_all()
        return None, []
    body = QuantumCircuit(circuit.num_qubits, name=circuit.name)
    for step in rest.data:
        body.append(step.operation, [rest.find_bit(qubit).index for qubit in step.qubits])
    source = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.data
        if step.name == "measure"
    }
    read = dict.fromkeys(source[bit] for bit in sorted(source))
    return body, list(read or range(circuit.num_qubits))


def _measured(body: QuantumCircuit, read: list[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(body.num_qubits, len(read), name=body.name)
    circuit.compose(body, inplace=True)
    circuit.barrier()
    circuit.measure(read, range(len(read)))
    return circuit


def _in_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """In ``u`` and ``cx``, by Qiskit alone, so that the ideal owes nothing to effgates."""
    stages = generate_preset_pass_manager(0, basis_gates=["u", "cx"], qubits_initially_zero=False)
    try:
        return stages.run(circuit)
    except QiskitError as error:
        raise InputError(f"the circuit {circuit.name} has no ideal outcomes: {error}") from None


def _static_ideal(
    plain: QuantumCircuit, read: list[int], shots: int
) -> tuple[Ideal, list[str]] | None:
    if plain.num_qubits > _WIDEST:
        return None
    circuit = plain.copy()
    circuit.append(_aer().library.SaveProbabilities(len(read)), read)
    result = _aer().AerSimulator(method="statevector").run(circuit, shots=1).result()
    probabilities = np.asarray(result.data()["probabilities"])
    floor = _floor(probabilities, shots)
    if floor > _HIGHEST_FLOOR:
        return None
    likely = np.flatnonzero(probabilities > 1e-12)
    ideal = {f"{state:0{len(read)}b}": float(probabilities[state]) for state in likely}
    notes = [
        f"A perfect device would be at a distance of about {floor:.2g}, from shot noise alone."
    ]
    return ideal, notes if len(ideal) > 1 else []


def _floor(probabilities: NDArray[np.float64], shots: int) -> float:
    """The distance of ``shots`` ideal shots, as the mean of a few fixed draws."""
    weights = probabilities[probabilities > 0] / probabilities.sum()
    rng = np.random.default_rng(0)
    draws = (np.abs(rng.multinomial(shots, weights) / shots - weights).sum() for _ in range(4))
    return float(sum(draws) / 8)


def _dynamic_ideal(plain: QuantumCircuit) -> tuple[Ideal, list[str]]:
    if plain.num_qubits > _WIDEST_DYNAMIC:
        raise InputError(
            f"the circuit {plain.name} measures, resets or branches before its end, so it has no "
            f"inverse for a mirror circuit, and its {plain.num_qubits} qubits are too many for an "
            f"ideal answer (at most {_WIDEST_DYNAMIC}); effgates compile still gives its duration"
        )
    simulator = _aer().AerSimulator(method="statevector", shot_branching_enable=True)
    counts = simulator.run(plain, shots=_IDEAL_SHOTS, seed_simulator=0).result().get_counts()
    note = (
        f"The circuit is dynamic: its ideal outcomes are {_IDEAL_SHOTS:,} noiseless shots, and "
        "readout is not mitigated."
    )
    return {bits.replace(" ", ""): count / _IDEAL_SHOTS for bits, count in counts.items()}, [note]


def _mirror(body: QuantumCircuit, plain: QuantumCircuit) -> tuple[QuantumCircuit, Ideal, list[str]]:
    width = body.num_qubits
    reason = (
        f"its {width} qubits are too many for a state vector"
        if width > _WIDEST
        else "it has too many outcomes for these shots to resolve"
    )
    mirror = body.copy()
    mirror.barrier()
    try:
        mirror.compose(body.inverse(), inplace=True)
    except CircuitError:
        mirror.compose(plain.inverse(), inplace=True)
    # Relaxation would pass for success if the answer were all zeros.
    mirror.x(range(0, width, 2))
    note = (
        f"The circuit is followed by its inverse (a mirror circuit), since {reason}. Durations and "
        "gates are the mirror's, about twice the circuit's."
    )
    return _measured(mirror, list(range(width))), {("01" * width)[-width:]: 1.0}, [note]


def _content(circuit: QuantumCircuit) -> list[Any]:
    """All that the circuit does, as plain values."""
    index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}

    def plain(value: Any) -> Any:
        if isinstance(value, QuantumCircuit):
            return _content(value)
        if isinstance(value, Bit):
            return index.get(value)
        if isinstance(value, list | tuple | ClassicalRegister):
            return [plain(item) for item in value]
        if isinstance(value, expr.Var):
            return value.name or plain(value.var)
        if isinstance(value, expr.Expr | Instruction):
            parts = [getattr(value, name) for name in _PARTS if hasattr(value, name)]
            cases = value.cases_specifier() if isinstance(value, SwitchCaseOp) else ()
            return plain([*parts, *(labels for labels, _ in cases)])
        return f"{value:.9f}" if isinstance(value, float) else str(value)

    return [(s.name, plain([*s.qubits, *s.clbits]), plain(s.operation)) for s in circuit.data]


def _aer() -> Any:
    import qiskit_aer  # It is slow to import, and only a user's circuit needs it.

    return qiskit_aer
