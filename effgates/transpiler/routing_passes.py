"""The router as transpiler passes, for Qiskit's pass managers."""

import warnings
from contextlib import suppress

import numpy as np
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from effgates.device import Device
from effgates.errors import InputError
from effgates.transpiler.blocks import placed
from effgates.transpiler.efficient_synthesis import EfficientSynthesis
from effgates.transpiler.placement import Form, Placement, Placer, apply_layout
from effgates.transpiler.routing.circuit import pairs_inside
from effgates.transpiler.routing.output import filled
from effgates.transpiler.routing.starts import PlacementError
from effgates.transpiler.routing.topology import Topology
from effgates.transpiler.unrolling import unroll

_ROUTED = "effgates_routed"


class PricedLayout(TransformationPass):
    """Choose a layout with the router, and apply it. With ``route``, keep that routing too."""

    def __init__(self, device: Device, seed: int | None, *, route: bool) -> None:
        super().__init__()
        self.device, self.seed, self.route = device, seed, route

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if dag.num_qubits() > self.device.num_qubits:
            raise InputError(
                f"the circuit has {dag.num_qubits()} qubits, but {self.device.name} has "
                f"{self.device.num_qubits}"
            )
        best = self._placed(dag, pinned=False, relabel=self.route)
        if self.route:
            return self._written(best)
        start = np.array(best.search.topology.qubits)[best.routing.start[: dag.num_qubits()]]
        return apply_layout(dag, start, self.device.num_qubits, self.property_set)

    def _placed(self, dag: DAGCircuit, *, pinned: bool, relabel: bool = True) -> Placement:
        if self.seed is None:
            self.seed = int(np.random.default_rng().integers(2**32))
        wires = range(dag.num_qubits())
        layout = wires if pinned else None
        placer = Placer(Topology.of(self.device), self.seed, layout, relabel=relabel)
        return placer.best([Form(unroll(dag), wires)])

    def _written(self, placement: Placement) -> DAGCircuit:
        self.property_set[_ROUTED] = True
        return filled(*placement.written(self.property_set, self.seed or 0))


class PricedRouting(PricedLayout):
    """Route a circuit that is laid out. If ``movable``, dead pairs may change its layout."""

    def __init__(self, device: Device, seed: int | None, *, movable: bool) -> None:
        super().__init__(device, seed, route=True)
        self.movable = movable

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self.property_set[_ROUTED]:
            return dag
        try:
            return self._written(self._placed(dag, pinned=True))
        except PlacementError:
            if not self.movable:
                raise
            return self._written(self._placed(dag, pinned=False))


class SynthesisOffDeadPairs(PricedRouting):
    """Synthesize a circuit that Qiskit has routed, which counts pairs with an error of 1 as alive.

    A circuit that uses such pairs is placed again if it is ``movable``, or else routed again if it
    is ``routable``. Failing that, it gets their gates from ``revived``, with a warning.
    """

    def __init__(
        self,
        synthesis: EfficientSynthesis,
        revived: EfficientSynthesis,
        seed: int | None,
        *,
        movable: bool,
        routable: bool,
    ) -> None:
        super().__init__(synthesis.device, seed, movable=movable)
        self.synthesis, self.revived, self.routable = synthesis, revived, routable

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        dead = self._dead_pairs(dag)
        if dead and self.routable and self.property_set["layout"] is not None:
            with suppress(PlacementError):
                dag, dead = self._written(self._placed(dag, pinned=not self.movable)), []
        if dead:
            warnings.warn(
                f"the circuit cannot be kept off the pairs {dead}, whose gates have an error of 1; "
                "choose other qubits, or expect noise",
                stacklevel=2,
            )
        synthesis = self.revived if dead else self.synthesis
        synthesis.property_set = self.property_set
        return synthesis.run(dag)

    def _dead_pairs(self, dag: DAGCircuit) -> list[tuple[int, ...]]:
        gates = (node for node in dag.two_qubit_ops() if not node.is_control_flow())
        used = {tuple(qubits) for _, qubits in placed(dag, gates)}
        for node, qubits in placed(dag, dag.control_flow_op_nodes()):
            used |= set(map(tuple, pairs_inside(node.op, qubits)))
        listed, working = (
            {frozenset(pair) for pair in pairs}
            for pairs in (self.device.pairs, self.device.usable_pairs)
        )
        dead = listed - working
        return sorted(pair for pair in used if frozenset(pair) in dead)
