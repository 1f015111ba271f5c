"""The workloads that ``effgates bench`` knows, by name."""

from effgates.benchmarks.settings import Settings
from effgates.benchmarks.workloads.ising import ISING
from effgates.benchmarks.workloads.qaoa import QAOA
from effgates.benchmarks.workloads.qft import QFT, QFT_LINE
from effgates.benchmarks.workloads.randomized import RB_SU2, RB_SU4
from effgates.benchmarks.workloads.reversible import ADDER, BERNSTEIN_VAZIRANI, TOFFOLI
from effgates.benchmarks.workloads.workload import Metric, Workload

WORKLOADS = {
    "qft": QFT,
    "qft_line": QFT_LINE,
    "tfim": ISING,
    "qaoa": QAOA,
    "bv": BERNSTEIN_VAZIRANI,
    "adder": ADDER,
    "toffoli": TOFFOLI,
    "rb_su2": RB_SU2,
    "rb_su4": RB_SU4,
}
"""The workloads that ``compare`` knows, by name."""


def workload_of(settings: Settings) -> Workload:
    """The workload that ``settings`` name, or the user's own."""
    return settings.own or WORKLOADS[settings.workload]


__all__ = ["WORKLOADS", "Metric", "Workload"]
