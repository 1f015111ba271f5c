"""Qiskit's VF2, to find the best sites for a circuit that needs no more swaps.

VF2 sees a stand-in for the circuit, with a CX for each native gate and with the measurements, on a
target that gives each pair one figure.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray
from qiskit.circuit import QuantumRegister
from qiskit.circuit.library import CXGate, XGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import InstructionProperties, Layout, Target
from qiskit.transpiler.passes import VF2Layout, VF2PostLayout

from effgates.device import Pair
from effgates.transpiler.routing.prices import DURATION, ERROR, IDENTITY
from effgates.transpiler.routing.search import Routing, Search
from effgates.transpiler.routing.starts import completed
from effgates.transpiler.routing.swaps import ALONE
from effgates.transpiler.routing.topology import Topology

_READOUT = XGate()
"""Stands for a measurement, and needs no classical bit."""
_FIRST_MATCH = 30_000_000
"""Steps of VF2 until it gives up, as at Qiskit's level 3."""
_BETTER_MATCH = 100_000
"""Further steps in search of a better one, as there. Wide circuits get more."""
_PER_STEP = 400
"""Steps in search of better sites for a routed circuit, for each of its blocks and swaps."""
_MOST_GATES = 1000
"""In the stand-in. Larger counts are scaled down together."""
_DELAY_PENALTY = 0.3
"""The error charged for twice the least duration: well above that of any working gate."""


def may_fit(pairs: Iterable[Pair], topology: Topology) -> bool:
    """False if some qubits have more partners than any sites have neighbours."""
    wanted = sorted(Counter(qubit for pair in pairs for qubit in pair).values(), reverse=True)
    offered = np.sort(np.diff(topology.couplers.first_neighbour))[::-1]
    return len(wanted) <= len(offered) and bool((wanted <= offered[: len(wanted)]).all())


def embeddings(search: Search) -> list[NDArray]:
    """Layouts that need no swap: that of least error and, on an uneven device, the quickest."""
    circuit, topology = search.circuit, search.topology
    if not may_fit(circuit.interactions, topology):
        return []
    if max(map(len, rx.connected_components(circuit.graph)), default=0) > len(topology.parts[0]):
        return []
    coupled = circuit.pairs[:, 0] >= 0
    gates = _summed(circuit.pairs[coupled], _uses(search, search.classes[coupled], 0))
    gates.update(circuit.inner_pairs)
    dag, layouts = _stand_in(circuit.width, gates, circuit.readouts), []
    patience = _BETTER_MATCH * max(1, len(circuit.interactions) // 20)
    for target in _targets(topology):
        vf2 = VF2Layout(target=target, seed=-1, call_limit=(_FIRST_MATCH, patience))
        vf2.run(dag)
        if (layout := vf2.property_set["layout"]) is None:
            break
        layouts.append(_sites(layout, dag, topology))
    return layouts


def relocations(search: Search, routing: Routing) -> list[Routing]:
    """A routing moved to the sites of least error and, on an uneven device, to the quickest."""
    topology, width = search.topology, search.circuit.width
    nodes, *_, swapped = (steps := routing.steps[routing.steps[:, 1] >= 0]).T
    classes = np.where(nodes == ALONE, IDENTITY, np.append(search.classes, IDENTITY)[nodes])
    gates = _summed(steps[:, 1:3], _uses(search, classes, swapped))
    readouts = np.zeros(topology.size, int)
    readouts[routing.end[:width]] = search.circuit.readouts
    dag, found = _stand_in(topology.size, gates, readouts), []
    patience = min(max(_PER_STEP * len(steps), _BETTER_MATCH // 4), 10 * _BETTER_MATCH)
    for target in _targets(topology):
        vf2 = VF2PostLayout(target, seed=-1, call_limit=patience, strict_direction=False)
        vf2.run(dag)
        layout = vf2.property_set["post_layout"]
        found.append(routing if layout is None else routing.moved(_sites(layout, dag, topology)))
    return found


def readout_errors(topology: Topology) -> NDArray:
    """For each site, the error of a measurement and of the single-qubit gate before it."""
    if "readout" not in topology.derived:
        qubits = (topology.device.qubits[qubit] for qubit in topology.qubits)
        errors = [sum(q.readout_errors or ()) / 2 + (q.sx_error or 0.0) for q in qubits]
        topology.derived["readout"] = np.array(errors)
    return topology.derived["readout"]


def _uses(search: Search, classes: NDArray, swapped: NDArray | int) -> NDArray:
    """Each block's error in typical CX gates."""
    return search.typical[classes, swapped, ERROR] / search.topology.mean_error


def _summed(pairs: NDArray, weights: NDArray) -> Counter[Pair]:
    total: Counter[Pair] = Counter()
    for (first, second), weight in zip(np.sort(pairs).tolist(), weights.tolist(), strict=True):
        total[first, second] += weight
    return total


def _stand_in(width: int, gates: Mapping[Pair, float], readouts: NDArray) -> DAGCircuit:
    dag, cx, measure = DAGCircuit(), CXGate(), _READOUT
    dag.add_qreg(QuantumRegister(width, "q"))
    bits, scale = dag.qubits, min(1.0, _MOST_GATES / (sum(gates.values()) or 1))
    for (first, second), count in gates.items():
        for _ in range(max(round(count * scale), 1)):
            dag.apply_operation_back(cx, (bits[first], bits[second]), check=False)
    for qubit in np.flatnonzero(readouts).tolist():
        for _ in range(max(round(readouts[qubit] * scale), 1)):
            dag.apply_operation_back(measure, (bits[qubit],), check=False)
    return dag


def _sites(layout: Layout, dag: DAGCircuit, topology: Topology) -> NDArray:
    sites = layout.get_virtual_bits()
    return completed({k: sites[q] for k, q in enumerate(dag.qubits) if q in sites}, topology.size)


def _targets(topology: Topology) -> list[Target]:
    if "targets" not in topology.derived:
        penalties = [topology.quality[:, ERROR]]
        if topology.uneven:
            seconds = topology.quality[:, DURATION]
            penalties.append(penalties[0] + _DELAY_PENALTY * np.log2(seconds / seconds.min()))
        topology.derived["targets"] = [_target(topology, penalty) for penalty in penalties]
    return topology.derived["targets"]


def _target(topology: Topology, penalties: NDArray) -> Target:
    def properties(penalty: float) -> InstructionProperties:
        return InstructionProperties(error=min(-math.expm1(-penalty), 0.99))

    target = Target(num_qubits=topology.size)
    readouts = enumerate(readout_errors(topology).tolist())
    target.add_instruction(_READOUT, {(site,): properties(error) for site, error in readouts})
    pairs = zip(map(tuple, topology.pairs.tolist()), penalties.tolist(), strict=True)
    target.add_instruction(CXGate(), {pair: properties(penalty) for pair, penalty in pairs})
    return target
