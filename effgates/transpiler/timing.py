"""Qiskit's scheduling stage, with the durations that a ``Target`` cannot state.

A target has one duration for each name on each pair. That of a family's gate depends on its angle.
"""

import math
from typing import Any

from qiskit.circuit import CircuitInstruction
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.passmanager import PassManagerState
from qiskit.transpiler import Target, TransformationPass, passes

from effgates.device import Device
from effgates.gates import GateFamily
from effgates.scheduling import instruction_duration

_SCHEDULED = "effgates_scheduled"
_ANALYSES = {"alap": passes.ALAPScheduleAnalysis, "asap": passes.ASAPScheduleAnalysis}
_REPLACED = (passes.TimeUnitConversion, *_ANALYSES.values(), passes.PadDelay)


def scheduling_passes(
    method: str | None, target: Target, device: Device
) -> list["StatedScheduling"]:
    """What to run after translation for ``transpile(scheduling_method=method)``."""
    return [StatedScheduling(method, target, device)] if method in _ANALYSES else []


class StatedScheduling(TransformationPass):
    """Schedule and pad a circuit that has a family's gates, in place of Qiskit's own stage.

    Args:
        method: ``"alap"`` or ``"asap"``.
        target: Gives the durations of all other instructions, and the sample time.
        device: Gives the families' laws.
    """

    def __init__(self, method: str, target: Target, device: Device) -> None:
        super().__init__()
        self._method, self._target, self._device = method, target, device
        gates = (gate for members in device.gate_sets.values() for gate in members)
        families = (gate for gate in gates if isinstance(gate, GateFamily))
        self._names = {(family.pulses or family).name for family in families}

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Pad with delays, or leave the circuit to Qiskit's stage if that can time it."""
        if self._names.isdisjoint(dag.count_ops(recurse=False)):
            return dag
        target, analysis = self._target, _ANALYSES[self._method](target=self._target)
        padding = passes.PadDelay(target=target)
        analysis._get_node_duration = self._before(analysis._get_node_duration)
        padding.get_duration = self._before(padding.get_duration)
        for step in (passes.TimeUnitConversion(target=target), analysis, padding):
            step.property_set = self.property_set
            dag = step.run(dag) or dag
        self.property_set[_SCHEDULED] = True
        return dag

    def update_status(self, state: PassManagerState, run_state: Any) -> PassManagerState:
        """Count Qiskit's scheduling passes as completed, so that the pass manager skips them."""
        state = super().update_status(state, run_state)
        if self.property_set[_SCHEDULED]:
            status = state.workflow_status
            status.completed_passes = _WithScheduling(status.completed_passes)
        return state

    def _before(self, by_name: Any) -> Any:
        """A look-up of durations that asks the device first, and then goes by name."""

        def duration(node: DAGOpNode, dag: DAGCircuit) -> float:
            if node.name not in self._names:
                return by_name(node, dag)
            on = tuple(dag.find_bit(bit).index for bit in node.qargs)
            seconds = instruction_duration(
                CircuitInstruction(node.op, node.qargs), on, self._device
            )
            dt = self._target.dt
            return seconds if dt is None else math.ceil(round(seconds / dt, 6))

        return duration


class _WithScheduling(set[Any]):
    """Completed passes, with Qiskit's scheduling and whatever the former set counted by a rule."""

    def __init__(self, completed: set[Any]) -> None:
        super().__init__(completed)
        completed.clear()
        self._rule = completed

    def __contains__(self, item: object) -> bool:
        return isinstance(item, _REPLACED) or item in self._rule or super().__contains__(item)
