"""Where and in which form a circuit runs. Candidates are priced, and none is synthesized."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumRegister
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout
from qiskit.transpiler.passes import ApplyLayout

from effgates.transpiler.blocks import Placed, placed
from effgates.transpiler.routing.embedding import embeddings, may_fit, readout_errors, relocations
from effgates.transpiler.routing.output import routed_operations
from effgates.transpiler.routing.prices import DURATION, ERROR
from effgates.transpiler.routing.search import PATH_WEIGHT, Routing, Search
from effgates.transpiler.routing.simplify import Simplified, simplified
from effgates.transpiler.routing.starts import PlacementError, completed
from effgates.transpiler.routing.topology import WORTHWHILE, Topology

_ERROR_ALLOWANCE = 2.0
"""No saving is worth multiplying the estimated error by more than this."""
_ERROR_WEIGHT = -math.log(WORTHWHILE, _ERROR_ALLOWANCE)
"""Candidates rank by time * error ** this, so the whole allowance buys a worthwhile saving."""
_HOPELESS = 1.5
"""A full search does not make up for a draft that ranks this much worse than another form."""


@dataclass(frozen=True, eq=False)
class Form:
    """A way to write the source, in gates on one and two qubits."""

    dag: DAGCircuit
    ends: Sequence[int]
    """The wire on which each of the source's qubits ends."""
    infidelity: float = 0.0
    metadata: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Placement:
    """One form of a circuit, routed."""

    form: Form
    simplified: Simplified
    search: Search
    routing: Routing

    @property
    def infidelity(self) -> float:
        """What approximation has cost before synthesis."""
        return self.form.infidelity + self.simplified.infidelity

    @cached_property
    def effort(self) -> float:
        """The router's own rank, which compares placements on one topology."""
        return self.search.rank(self.routing)

    @cached_property
    def figures(self) -> tuple[float, float, float]:
        """The summed seconds of the blocks, those of their critical path, and the error."""
        topology, circuit = self.search.topology, self.search.circuit
        sums, path = self.search.totals(self.routing)
        readout = readout_errors(topology)[self.routing.end[: circuit.width]] @ circuit.readouts
        error = sums[ERROR] * topology.units[ERROR] + readout + self.infidelity
        return sums[DURATION] * topology.units[DURATION], path * topology.units[DURATION], error

    def written(self, properties: PropertySet, seed: int) -> tuple[DAGCircuit, list[Placed]]:
        """An empty circuit on the device's qubits, and its operations. Records the layouts."""
        topology, dag = self.search.topology, self.form.dag.copy_empty_like()
        physical, width = np.array(topology.qubits), dag.num_qubits()
        start, end = physical[self.routing.start], physical[self.routing.end]
        end[:width] = end[np.array(self.simplified.ends, int)[list(self.form.ends)]]
        dag.global_phase += self.simplified.phase
        dag = apply_layout(dag, start[:width], topology.device.num_qubits, properties)
        if (start != end).any():
            moves = np.arange(dag.num_qubits())
            moves[start] = end
            if (earlier := properties["final_layout"]) is not None:
                moves = moves[[earlier[qubit] for qubit in dag.qubits]]
            properties["final_layout"] = Layout(dict(zip(dag.qubits, moves.tolist(), strict=True)))
        return dag, routed_operations(self.search, self.routing, seed)


@dataclass(frozen=True, eq=False)
class Placer:
    """Places circuits on a topology.

    Attributes:
        layout: The site of each qubit, if that is given.
        attempts: Starting layouts to try, in place of the default 8 to 16.
        approximate: Blocks too weak to be worth a gate may be dropped.
        relabel: Swaps in the source may become a change of wires.
    """

    topology: Topology
    seed: int
    layout: Sequence[int] | None = None
    attempts: int | None = None
    approximate: bool = False
    relabel: bool = True

    def best(self, forms: Sequence[Form]) -> Placement:
        """The best placement of any of the forms. At most one of them is routed in earnest.

        Raises:
            PlacementError: If the working pairs cannot join the qubits of any form.
        """
        found: list[Placement] = []
        pending: list[tuple[Form, Simplified, Search]] = []
        for form in forms:
            for reading in self._readings(form):
                search = Search(reading.circuit, self.topology)
                routings = self._unrouted(search)
                found += [Placement(form, reading, search, routing) for routing in routings]
            if not routings:
                pending.append((form, reading, search))
        if found or len(pending) > 1:
            drafts = list(self._drafts(pending))
            rival = min((each.effort for each in found), default=math.inf)
            leader = min(drafts, key=lambda draft: draft.effort, default=None)
            if leader and leader.effort < _HOPELESS * rival:
                found += self._routed(leader.form, leader.simplified, leader.search)
            found += drafts
        return self.preferred(found or list(self._routed(*pending[-1])))

    def preferred(self, placements: Sequence[Placement]) -> Placement:
        """That of least ``rank``, among those whose error is not far above the least."""
        most = _ERROR_ALLOWANCE * min(placement.figures[2] for placement in placements)
        return min((each for each in placements if each.figures[2] <= most), key=self.rank)

    def rank(self, placement: Placement) -> tuple[float, float]:
        """Lower is better."""
        work, path, error = placement.figures
        if self.approximate:
            idle = path * placement.search.circuit.width * self.topology.decoherence
            return error + idle, path
        if self.topology.by_error:
            return error, path
        time = (work * path**PATH_WEIGHT) ** (1 / (1 + PATH_WEIGHT))
        return time * error**_ERROR_WEIGHT, error

    def _readings(self, form: Form) -> Iterator[Simplified]:
        """The form with its swaps relabelled; first as it is, if it may be routed by hand."""
        dag = form.dag
        operations = list(placed(dag, dag.topological_op_nodes()))
        negligible = self.topology.least_error if self.approximate else 0.0
        read = partial(simplified, operations, dag.num_qubits(), dag.clbits, negligible=negligible)
        plain = read(relabel=self.relabel)
        pairs = ((min(qubits), max(qubits)) for _, qubits in operations if len(qubits) == 2)
        if plain.relabelled and may_fit(set(pairs), self.topology):
            yield read(relabel=False)
        yield plain

    def _unrouted(self, search: Search) -> list[Routing]:
        """The placements that need no swap. The router still orders their commuting blocks."""
        starts = embeddings(search) if self.layout is None else [self._start]
        return [search.pinned(start, self.seed, 1) for start in starts if search.fits(start)]

    def _drafts(self, pending: Sequence[tuple[Form, Simplified, Search]]) -> Iterator[Placement]:
        for form, reading, search in pending:
            with suppress(PlacementError):
                if self.layout is None:
                    yield Placement(form, reading, search, search.draft(self.seed))
                else:
                    yield Placement(form, reading, search, search.pinned(self._start, self.seed, 1))

    def _routed(self, form: Form, reading: Simplified, search: Search) -> Iterator[Placement]:
        topology, place = search.topology, partial(Placement, form, reading, search)
        if self.layout is not None:
            yield place(search.pinned(self._start, self.seed, self.attempts))
            return
        routing = search.free(self.seed, self.attempts)
        yield from map(place, relocations(search, routing))
        if topology.uneven:
            yield place(routing)
        if topology is self.topology and topology.uneven:
            # Among many slow pairs, a search seldom keeps to the few quick ones.
            with suppress(PlacementError):
                if reading.circuit.width <= topology.quick.size:
                    yield from self._routed(form, reading, Search(reading.circuit, topology.quick))

    @property
    def _start(self) -> NDArray:
        return completed(dict(enumerate(self.layout or ())), self.topology.size)


def apply_layout(dag: DAGCircuit, start: NDArray, size: int, properties: PropertySet) -> DAGCircuit:
    """Move ``dag`` to the device's qubits ``start``, also if it was on others of them already."""
    if properties["layout"] is not None:
        if (start == np.arange(len(start))).all():
            return dag
        properties["post_layout"] = Layout(dict(zip(dag.qubits, start.tolist(), strict=True)))
    else:
        if size > len(start):
            name = "ancilla"
            while name in dag.qregs or name in dag.cregs or dag.has_identifier(name):
                name += "_"
            dag.add_qreg(QuantumRegister(size - len(start), name))
            properties["original_qubit_indices"] = {bit: k for k, bit in enumerate(dag.qubits)}
        places = completed(dict(enumerate(start.tolist())), size).tolist()
        properties["layout"] = layout = Layout(dict(zip(dag.qubits, places, strict=True)))
        for register in dag.qregs.values():
            layout.add_register(register)
    apply = ApplyLayout()
    apply.property_set = properties
    return apply.run(dag)
