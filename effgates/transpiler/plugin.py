"""Stages for Qiskit's ``transpile``: the init, layout, routing and translation ``"effgates"``."""

from collections.abc import Iterable
from typing import Any

from qiskit.dagcircuit import DAGOpNode
from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import (
    AnalysisPass,
    PassManager,
    PassManagerConfig,
    Target,
    TransformationPass,
    passes,
)
from qiskit.transpiler.preset_passmanagers.common import generate_embed_passmanager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from effgates.device.target import DeviceTarget
from effgates.errors import InputError
from effgates.transpiler.backends import device_for, own_single_qubit_gates, routing_device
from effgates.transpiler.cancellation import ExactCancellation
from effgates.transpiler.efficient_synthesis import EfficientSynthesis
from effgates.transpiler.routing_passes import PricedLayout, PricedRouting, SynthesisOffDeadPairs
from effgates.transpiler.timing import scheduling_passes
from effgates.transpiler.unrolling import ExactUnroll

# What Qiskit's optimization loop runs. These passes go by gate names, round small angles to zero or
# trade short sequences for fewer but longer gates. VF2PostLayout, which follows the loop, would
# move gates to pairs on which their names mean other unitaries.
_SUPERSEDED = (
    passes.CommutativeCancellation,
    passes.ContractIdleWiresInControlFlow,
    passes.InverseCancellation,
    passes.Optimize1qGatesDecomposition,
    passes.RemoveIdentityEquivalent,
    passes.TwoQubitPeepholeOptimization,
)
_PROTECTION = "qiskit.transpiler.internal.routing.protection.barrier"
"""The label of a barrier that Qiskit's layout stage leaves for the routing stage to remove."""


class InitPlugin(PassManagerStagePlugin):
    """Unroll exactly. At levels 2 and 3 Qiskit's own first stage drops small rotations."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        elide = pass_manager_config.routing_method != "none" and (optimization_level or 0) >= 2
        # Swaps are looked for after unrolling, since a QFT or a user's gate hides its own.
        swaps = [passes.ElidePermutations()] if elide else []
        return PassManager([ExactUnroll(), *swaps, ExactCancellation()])


class LayoutPlugin(PassManagerStagePlugin):
    """Lay out with effgates' router, and route too unless another method is named for that."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config, target = pass_manager_config, _coupled_target(pass_manager_config)
        if target is None or config.initial_layout is not None:
            given = PassManager([passes.SetLayout(config.initial_layout)])
            return given + generate_embed_passmanager(target or config.target)
        route = config.routing_method in (None, "default", "effgates")
        device = routing_device(target)
        return PassManager([PricedLayout(device, config.seed_transpiler, route=route)])


class RoutingPlugin(PassManagerStagePlugin):
    """Route with effgates' router, from the layout that the stage before has chosen."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config, target = pass_manager_config, _coupled_target(pass_manager_config)
        if target is None:
            return PassManager()
        movable = config.initial_layout is None
        routing = PricedRouting(routing_device(target), config.seed_transpiler, movable=movable)
        return PassManager([routing, passes.FilterOpNodes(_is_the_users)])


class TranslationPlugin(PassManagerStagePlugin):
    """Translate with ``EfficientSynthesis``, and keep the optimization stage from undoing it."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config, target = pass_manager_config, pass_manager_config.target
        if target is None or not target.num_qubits:
            raise InputError(
                'translation_method="effgates" needs target=device.target, or a backend with a '
                "known number of qubits"
            )
        degree, device = config.approximation_degree, device_for(target)
        approximate = degree is None or degree < 1
        synthesis: TransformationPass = EfficientSynthesis(device, approximate=approximate)
        if len(device.usable_pairs) < len(device) and not isinstance(target, DeviceTarget):
            synthesis = SynthesisOffDeadPairs(
                EfficientSynthesis(device, approximate=approximate),
                EfficientSynthesis(device_for(target, revive=True), approximate=approximate),
                config.seed_transpiler,
                movable=config.initial_layout is None,
                routable=config.routing_method != "none",
            )
        marks = [_MarkOptimized()] if optimization_level else []
        method = config.scheduling_method if isinstance(target, DeviceTarget) else None
        timing = scheduling_passes(method, target, device)
        return PassManager([synthesis, *own_single_qubit_gates(target), *marks, *timing])


def _coupled_target(config: PassManagerConfig) -> Target | None:
    """The target to route for, or ``None`` if any two qubits can interact."""
    if config.target is not None and config.target.build_coupling_map() is not None:
        return config.target
    if config.coupling_map is None:
        return None
    return Target.from_configuration(["u", "cx"], coupling_map=config.coupling_map)


def _is_the_users(node: DAGOpNode) -> bool:
    return node.label != _PROTECTION


class _MarkOptimized(AnalysisPass):
    """Count the superseded passes as completed, so that the pass manager skips them."""

    def run(self, dag: Any) -> None:
        # The routing stage has applied its result; the optimization stage would apply it again.
        self.property_set["VF2PostLayout_stop_reason"] = None

    def update_status(self, state: PassManagerState, run_state: Any) -> PassManagerState:
        status = state.workflow_status
        status.completed_passes = _Completed(status.completed_passes, state.property_set)
        return super().update_status(state, run_state)


class _Completed(set[Any]):
    """Completed passes, with the superseded ones until Qiskit's optimization loop has ended."""

    def __init__(self, completed: Iterable[Any], properties: PropertySet) -> None:
        super().__init__(completed)
        self._properties = properties

    def __contains__(self, item: object) -> bool:
        ended = self._properties["optimization_loop_minimum_point"] or (
            self._properties["size_fixed_point"] and self._properties["depth_fixed_point"]
        )
        return (
            isinstance(item, passes.VF2PostLayout)
            or (isinstance(item, _SUPERSEDED) and not ended)
            or super().__contains__(item)
        )
