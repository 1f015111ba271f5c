"""What a workload must say about itself."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from qiskit import QuantumCircuit

from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate

Curves = dict[str, list[float]]


@dataclass(frozen=True)
class Metric:
    """One number by which arms are compared."""

    title: str
    higher_is_better: bool
    paper: str | None = None
    """The gain that was published, measured on hardware."""
    machine: str = "ibm_brisbane"
    """That hardware."""


@dataclass(frozen=True)
class Workload:
    """Labelled circuits of any width, one observable for each, and metrics made from those."""

    title: str
    shots: int
    metrics: Mapping[str, Metric]
    circuits: Callable[[int, Settings], dict[str, QuantumCircuit]]
    """The circuits of a width, by label, the deepest last."""
    observe: Callable[[str, Sample, Readout], Estimate]
    """The observable of the circuit with a label."""
    predict: Callable[[str, Any], float]
    """The same, unmitigated and free of shot noise, from a simulator's ``distribution``."""
    score: Callable[[int, Mapping[str, Estimate]], dict[str, Estimate]]
    """Each metric of a width, from the observables by label."""
    _: KW_ONLY
    routed: bool = False
    """The circuits act on neighbours of a line only, and need no routing."""
    ideal: Callable[[int, Settings], Curves] | None = None
    """Exact curves. Point k of curve ``c``, counted from 1, belongs to the label ``"c k"``."""
    target: Callable[[int], str] | None = None
    """The label, which is also the ideal outcome, of the circuit whose histogram is drawn."""
    figures: Callable[[Any], dict[str, Any]] | None = None
    """Draws a comparison's own pictures, by name, in place of the plain curves."""
    arms: tuple[str, ...] = ()
    """Joins the default arms, where the executor can run them."""
    width: int | None = None
    """The only width that it has, if it does not come in any."""
    digest: str = ""
    """Tells one user's circuit from another."""
    measures_midway: bool = False
    """Readout errors then change what runs next, and cannot be mitigated afterwards."""
    notes: tuple[str, ...] = ()
    """What a reader of its results must know."""
    uses: tuple[str, ...] = ()
    """The settings, such as ``steps``, that shape its circuits."""
