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
    """One number by which arms are compared.

    Attributes:
        title: What tables and axes call it.
        higher_is_better: Whether a gain is a rise, as of a success rate, or a fall, as of an error.
        paper: The gain that was published, measured on hardware.
        machine: That hardware.
    """

    title: str
    higher_is_better: bool
    paper: str | None = None
    machine: str = "ibm_brisbane"


@dataclass(frozen=True)
class Workload:
    """Labelled circuits of any width, one observable for each, and metrics made from those.

    Attributes:
        title: What reports call it.
        shots: For each circuit, unless the caller gives another number.
        metrics: What ``score`` returns, by name.
        circuits: The circuits of a width, by label, the deepest last.
        observe: The observable of the circuit with a label.
        predict: The same, unmitigated and free of shot noise, from a simulator's ``distribution``.
        score: Each metric of a width, from the observables by label.
        routed: The circuits act on neighbours of a line only, and need no routing.
        ideal: Exact curves. Point k of curve ``c``, counted from 1, belongs to the label ``"c k"``.
        target: The label, which is also the ideal outcome, of the circuit whose histogram is drawn.
        figures: Draws a comparison's own pictures, by name, in place of the plain curves.
        arms: Joins the default arms, where the executor can run them.
        width: The only width that it has, if it does not come in any.
        digest: Tells one user's circuit from another.
        measures_midway: Readout errors then change what runs next, and cannot be mitigated
            afterwards.
        notes: What a reader of its results must know.
        uses: The settings, such as ``steps``, that shape its circuits.
    """

    title: str
    shots: int
    metrics: Mapping[str, Metric]
    circuits: Callable[[int, Settings], dict[str, QuantumCircuit]]
    observe: Callable[[str, Sample, Readout], Estimate]
    predict: Callable[[str, Any], float]
    score: Callable[[int, Mapping[str, Estimate]], dict[str, Estimate]]
    _: KW_ONLY
    routed: bool = False
    ideal: Callable[[int, Settings], Curves] | None = None
    target: Callable[[int], str] | None = None
    figures: Callable[[Any], dict[str, Any]] | None = None
    arms: tuple[str, ...] = ()
    width: int | None = None
    digest: str = ""
    measures_midway: bool = False
    notes: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
