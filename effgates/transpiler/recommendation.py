"""Which pulses to characterize: the angles that make a workload cheapest."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from scipy.optimize import differential_evolution

from effgates._utils.checks import integer, number
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis import GateSet
from effgates.synthesis.sampling import haar_points
from effgates.synthesis.selection import select
from effgates.synthesis.sequences import SequenceSearch
from effgates.synthesis.steps import steps_of
from effgates.transpiler.blocks import BlockCircuit, placed
from effgates.transpiler.unrolling import unrolled_nodes
from effgates.weyl import weyl_coordinates

Sample = tuple[NDArray[np.float64], NDArray[np.float64]]

# The search uses few Haar points, and the reported costs use many others.
_SEARCH_POINTS, _REPORT_POINTS = 2**11, 2**15
# Weaker pulses would need dozens of gates in a block.
_WEAKEST = 0.1
# Blocks whose coordinates agree to this many decimals are one block, counted several times.
_DECIMALS = 13
_COMMONEST = 16


@dataclass(frozen=True)
class Recommendation:
    """Angles to aim pulses at, with the mean cost of a block in the gate set's own unit."""

    angles: tuple[float, ...]
    """Weyl coordinates c1, strongest first, ready for ``characterize(angles=...)``."""
    cost: float
    baseline_cost: float
    """With the given gates alone."""
    continuous_cost: float
    """With the given gates and the whole family, which no choice of angles can beat."""

    @property
    def excess(self) -> float:
        """How much dearer the recommended pulses are than the whole family, as a fraction."""
        return self.cost / self.continuous_cost - 1 if self.continuous_cost else 0.0


def recommend_angles(
    gates: GateSet,
    family: GateFamily,
    budget: int,
    circuits: QuantumCircuit | Iterable[QuantumCircuit] | None = None,
    *,
    spread: float = 0.0,
    seed: int = 0,
) -> Recommendation:
    """The ``budget`` pulses from ``family`` that add most to ``gates``.

    Args:
        gates: The calibrated gates, with the cost to minimize.
        family: The pulses on offer, with their duration and error by angle.
        budget: How many pulses a pair may have.
        circuits: The workload, whose two-qubit blocks count equally; Haar-random blocks by default.
            Route the circuits first, so that their swaps count too.
        spread: How far a rough pulse may land from its aim, in radians. The cost is then the mean
            of landing that far below and above, so no angle sits on the edge of what it must reach.
        seed: For the search, which is differential evolution.

    Returns:
        The angles in radians, and the mean costs with and without them.

    Raises:
        InputError: If an argument is wrong, the family has no usable angle, or the circuits have
            unbound parameters or no two-qubit gate.
    """
    if not isinstance(gates, GateSet) or not isinstance(family, GateFamily):
        raise InputError(f"expected a GateSet and a GateFamily, got {gates!r} and {family!r}")
    budget, spread = integer("budget", budget, least=1, most=6), number("spread", spread)
    low = max(family.angle_range[0], _WEAKEST) + spread
    high = min(family.angle_range[1], math.pi / 2) - spread
    if low >= high:
        raise InputError(
            f"the family's range {family.angle_range} has no angle between {_WEAKEST} and pi/2 "
            f"with spread={spread} to spare"
        )
    whole = gates.with_gates(family)
    sample = haar_points(_SEARCH_POINTS) if circuits is None else _blocks(circuits)

    def cost(angles: Sequence[float], blocks: Sample = sample) -> float:
        landings = [[_pulse(family, a + miss) for a in angles] for miss in {-spread, spread}]
        return float(np.mean([_mean_cost(gates, pulses, blocks) for pulses in landings]))

    found = differential_evolution(
        cost, [(low, high)] * budget, popsize=8, tol=1e-3, polish=False, seed=integer("seed", seed)
    )
    angles = found.x.tolist()
    if circuits is None:
        sample = haar_points(_REPORT_POINTS, seed=1)
    else:
        exact = {a for a in (_thresholds(sample) + spread).tolist() if low <= a <= high}
        angles = _descend(cost, angles, sorted(exact))
    return Recommendation(
        tuple(sorted(angles, reverse=True)),
        cost(angles, sample),
        _mean_cost(gates, [], sample),
        _mean_cost(whole, [], sample),
    )


def _pulse(family: GateFamily, angle: float) -> NativeGate:
    matrix = family.instruction(angle).to_matrix()
    return NativeGate("pulse", matrix, family.duration_at(angle), family.error_at(angle))


def _mean_cost(gates: GateSet, pulses: Sequence[NativeGate], sample: Sample) -> float:
    local_cost = gates.local_error if gates.cost == "error" else gates.local_duration
    search = SequenceSearch(steps_of([*gates, *pulses], gates.cost, local_cost), gates.max_length)
    points, weights = sample
    return float(weights @ select(search, points).costs)


def _thresholds(sample: Sample) -> NDArray[np.float64]:
    """Angles at which one to four equal pulses just reach a common block.

    The cost jumps there, and one pulse suffices at that very angle, which no random search finds.
    """
    points, weights = sample
    common = np.abs(points[np.argsort(-weights, kind="stable")[:_COMMONEST]])
    return np.append(common, common.sum(axis=1)[:, None] / np.arange(1, 5))


def _descend(
    cost: Callable[[Sequence[float]], float], angles: list[float], candidates: Sequence[float]
) -> list[float]:
    """Replace one angle at a time with a candidate, for as long as that helps."""
    while True:
        trials = [
            [*angles[:k], new, *angles[k + 1 :]] for k in range(len(angles)) for new in candidates
        ]
        best = min([angles, *trials], key=cost)
        if best is angles:
            return angles
        angles = best


def _blocks(circuits: QuantumCircuit | Iterable[QuantumCircuit]) -> Sample:
    listed = list(circuits) if isinstance(circuits, Iterable) else [circuits]
    if not all(isinstance(circuit, QuantumCircuit) for circuit in listed):
        raise InputError(f"circuits must be Qiskit circuits, got {circuits!r:.80}")
    unitaries = [unitary for circuit in listed for unitary in _block_unitaries(circuit)]
    if not unitaries:
        raise InputError("the circuits have no two-qubit gates")
    points, counts = np.unique(
        weyl_coordinates(unitaries).round(_DECIMALS), axis=0, return_counts=True
    )
    return points, counts / counts.sum()


def _block_unitaries(circuit: QuantumCircuit) -> list[NDArray[np.complex128]]:
    """The blocks that the compiler would form. A body of control flow counts once."""
    if circuit.parameters:
        raise InputError(f"bind the parameters of {circuit.name!r} to typical values first")
    dag, blocks = circuit_to_dag(circuit, False), BlockCircuit(circuit.num_qubits)
    blocks.collect(placed(dag, unrolled_nodes(dag)), blocks.keep)
    flow = [node.op for node, _ in blocks.kept.values() if node.is_control_flow()]
    inner = [unitary for op in flow for body in op.blocks for unitary in _block_unitaries(body)]
    return [*inner, *blocks.unitaries()]
