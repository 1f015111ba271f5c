"""Measuring the unitaries of pulses: experiment designs and fits."""

from effgates.characterization.entry import characterize
from effgates.characterization.experiment import Experiment
from effgates.characterization.report import summary
from effgates.characterization.verdict import Limits

__all__ = ["Experiment", "Limits", "characterize", "summary"]
