"""Stages for Qiskit's ``transpile``: ``translation_method`` and ``init_method="effgates"``."""

from collections.abc import Iterable
from typing import Any

from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import AnalysisPass, PassManager, PassManagerConfig, passes
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from effgates.device.vendor import device_of
from effgates.transpiler.efficient_synthesis import EfficientSynthesis
from effgates.transpiler.placement import exact_init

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


class TranslationPlugin(PassManagerStagePlugin):
    """Translate with ``EfficientSynthesis``, and keep the optimization stage from undoing it."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        degree = pass_manager_config.approximation_degree
        synthesis = EfficientSynthesis(
            device_of(pass_manager_config.target), approximate=degree is None or degree < 1
        )
        return PassManager([synthesis, _MarkOptimized()] if optimization_level else [synthesis])


class InitPlugin(PassManagerStagePlugin):
    """Unroll exactly. At levels 2 and 3 Qiskit's own first stage drops small rotations."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        routed = pass_manager_config.routing_method != "none"
        return exact_init(elide_swaps=routed and (optimization_level or 0) >= 2)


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
