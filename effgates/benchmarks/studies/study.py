"""What a study is asked, and what it answers."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from html import escape
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from effgates._utils.storage import PathLike
from effgates._utils.text import listed, printable
from effgates.benchmarks import report
from effgates.benchmarks.arms import Setup, check_arm, check_device
from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.layouts import best_chain, checked_layout
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.setups import set_up_arms
from effgates.benchmarks.tables import Table
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Executor, capabilities_of

_FORMAT = {"format": "effgates.study", "version": 1}


@dataclass(frozen=True)
class Request:
    """The options of ``effgates bench``. ``None`` leaves the choice to the study.

    Attributes:
        qubits: The width of the line. A study takes one.
        arms: Names in ``ARMS``.
        shots: For each circuit.
        seed: Seeds the set-up and the study's random circuits.
        steps: The most Trotter steps of an Ising chain.
        approximate: Lets every arm trade exactness against gate error.
        decoupling: Echoes idle qubits.
        mitigation: Corrects readout error.
        one_pulse: Gives fitted Rx pulses to every arm that has none of its own.
        method: Of ``characterize``.
        setup_shots: For each circuit of ``characterize``.
        layout: The device's qubits, in a line; by default the line with the least reported error.
        devices: For an arm, a device that is already characterized.
        workers: Local processes for a simulator's circuits.
        hours: Simulated hours of the drift study, with a round in each.
        strengths: Of the drift study, as multiples of the simulator's model of drift.
        seeds: The drift study's histories at each strength.
        routing: ``"shared"`` or ``"own"``, as for :func:`~effgates.benchmarks.compare`.
    """

    qubits: Sequence[int] | None = None
    arms: Sequence[str] | None = None
    shots: int | None = None
    seed: int = 1
    steps: int = 15
    approximate: bool = False
    decoupling: bool = True
    mitigation: bool = True
    one_pulse: bool = False
    method: str = "amplified"
    setup_shots: int | None = None
    layout: Sequence[int] | None = None
    devices: Mapping[str, Device] | None = None
    workers: int | None = None
    hours: int | None = None
    strengths: Sequence[float] | None = None
    seeds: int | None = None
    routing: str = "shared"

    def __post_init__(self) -> None:
        for name, kind in (("qubits", int), ("arms", str)):
            if isinstance(value := getattr(self, name), kind):
                vars(self)[name] = (value,)

    def chain(self, executor: Executor, width: int) -> tuple[int, ...]:
        """The line of qubits to use.

        Args:
            executor: Whose device holds the line.
            width: Its length, unless ``qubits`` or ``layout`` gives another.

        Returns:
            The device's qubits, in order along the line.

        Raises:
            InputError: ``qubits`` has several widths, or the device has no such line.
        """
        if self.qubits is not None and len(set(self.qubits)) != 1:
            raise InputError(f"a study takes one number of qubits, got {list(self.qubits)}")
        width = self.qubits[0] if self.qubits else len(self.layout or ()) or width
        if self.layout is None:
            return best_chain(executor.device, width)
        return checked_layout(executor.device, self.layout, width, line=True)

    def settings(self, arms: Sequence[str], shots: int = 1024) -> Settings:
        """The request as checked settings.

        Args:
            arms: Used if the request names none.
            shots: For each circuit, if the request gives none.

        Returns:
            Settings for circuits that are on a line already.

        Raises:
            InputError: An option is wrong.
        """
        shared = {f.name: getattr(self, f.name) for f in fields(Settings) if hasattr(self, f.name)}
        chosen: dict[str, Any] = {
            "arms": tuple(arms if self.arms is None else self.arms),
            "shots": shots if self.shots is None else self.shots,
            "setup_shots": 1024 if self.setup_shots is None else self.setup_shots,
            # The studies' circuits are on a line already, as this workload's are.
            "workload": "tfim",
            "qubits": (2,),
            "layout": None,
            "seeds": 1,
        }
        return Settings(**shared | chosen)

    def set_up(
        self,
        executor: Executor,
        pairs: Sequence[Pair],
        arms: Sequence[str],
        later: Mapping[str, Callable[[], object]] | None = None,
    ) -> dict[str, Setup]:
        """Make each arm's device, or take it from ``devices``.

        Args:
            executor: Runs the characterizations.
            pairs: Those that the study uses.
            arms: Used if the request names none.
            later: Work that follows, by name, which must fit a QPU budget together with the set-up.

        Returns:
            Each arm's device, with the shots that it cost.

        Raises:
            InputError: The executor cannot run an arm, or a given device does not fit it.
        """
        settings = self.settings(arms)
        for arm in settings.arms:
            check_arm(arm, executor, pairs)
        for arm, device in (self.devices or {}).items():
            check_device(arm, device, executor.device, pairs, settings)
        given = {arm: Setup(device, None) for arm, device in (self.devices or {}).items()}
        return set_up_arms(executor, pairs, {}, settings, Checkpoint(None), given, later)


@dataclass(frozen=True)
class Result:
    """One number of one arm. ``label`` says which gate or circuit, where there are several."""

    arm: str
    qubits: int
    metric: str
    value: float
    stderr: float
    duration: float
    label: str = ""


@dataclass(frozen=True)
class Findings:
    """The results of a study. Print it for tables.

    Attributes:
        title: The heading of the tables and of the report.
        rows: The figures that the JSON object lists.
        tables: What printing shows.
        figures: The report's pictures, by name.
        data: More members of the JSON object, such as the settings.
    """

    title: str
    rows: Sequence[Result]
    tables: Sequence[Table] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict, repr=False)
    data: Mapping[str, Any] = field(default_factory=dict)

    @property
    def headline(self) -> str:
        """The result in one sentence: each arm's mean of the study's first metric."""
        if not self.rows:
            return f"{self.title}."
        metric, values = self.rows[0].metric, defaultdict(list)
        for row in self.rows:
            if row.metric == metric:
                values[row.arm].append(row.value)
        means = listed([f"{fmean(own):.3g} for {arm}" for arm, own in values.items()])
        mean = "mean " if any(len(own) > 1 for own in values.values()) else ""
        return f"{self.title}: the {mean}{metric.replace('_', ' ')} is {means}."

    def to_json(self) -> str:
        """One JSON object with the format's version, the title, the rows and ``data``."""
        rows = [asdict(row) for row in self.rows]
        body = {"title": self.title, "rows": rows, **self.data}
        return json.dumps(_FORMAT | body, allow_nan=False)

    def write_report(self, path: PathLike) -> None:
        """Write one self-contained page.

        Args:
            path: The HTML file, which is replaced.
        """
        data = escape(json.dumps(dict(self.data)))
        parts = [
            f"<p><strong>{escape(self.headline)}</strong></p>",
            *map(report.picture, self.figures.values()),
            *map(report.section, self.tables),
            f"<details><summary>Settings and data</summary><code>{data}</code></details>",
        ]
        report.write_page(path, self.title, parts)

    def __str__(self) -> str:
        return "\n\n".join([printable(self.headline), *map(str, self.tables)])


def titled(subject: str, executor: Executor) -> str:
    """A title that says whether the device is simulated."""
    simulated = "simulated " if capabilities_of(executor).simulated else ""
    return f"{subject} on {simulated}{executor.device.name}"
