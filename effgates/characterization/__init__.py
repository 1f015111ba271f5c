"""Measuring the unitaries of pulses: experiment designs and fits."""

from typing import TYPE_CHECKING

from effgates._utils.lazy import lazy_exports
from effgates.characterization.circuit_fit import CircuitFit, RejectedError, fit_circuits, fit_gate
from effgates.characterization.entry import characterize
from effgates.characterization.experiment import Experiment
from effgates.characterization.leakage import Leakage, measure_leakage
from effgates.characterization.verdict import Limits
from effgates.device.tables import summary

if TYPE_CHECKING:
    from effgates.characterization.plot_device import plot_map, plot_table

__all__ = [
    "CircuitFit",
    "Experiment",
    "Leakage",
    "Limits",
    "RejectedError",
    "characterize",
    "fit_circuits",
    "fit_gate",
    "measure_leakage",
    "plot_map",
    "plot_table",
    "summary",
]

# Matplotlib is slow to import, so the pictures load on first use.
__getattr__, __dir__ = lazy_exports(
    __name__, {"plot_map": "plot_device", "plot_table": "plot_device"}
)
