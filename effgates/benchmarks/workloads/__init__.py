"""The workloads that ``effgates bench`` knows, by name."""

from effgates.benchmarks.workloads.ising import ISING
from effgates.benchmarks.workloads.qft import QFT, QFT_LINE
from effgates.benchmarks.workloads.workload import Metric, Workload

WORKLOADS = {"qft": QFT, "qft_line": QFT_LINE, "tfim": ISING}

__all__ = ["WORKLOADS", "Metric", "Workload"]
