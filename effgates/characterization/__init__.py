"""Measuring the unitaries of pulses: experiment designs and fits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from effgates.characterization.entry import characterize
from effgates.characterization.experiment import Experiment
from effgates.characterization.report import summary
from effgates.characterization.verdict import Limits

if TYPE_CHECKING:
    from effgates.characterization.plot_device import plot_map, plot_table

__all__ = ["Experiment", "Limits", "characterize", "plot_map", "plot_table", "summary"]


def __getattr__(name: str) -> Any:
    # Matplotlib is slow to import, so the pictures load on first use.
    if name in ("plot_map", "plot_table"):
        return getattr(import_module(f"{__name__}.plot_device"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
