"""Static ZZ and detunings: what qubits do to their phases while nothing is played.

    H/h = sum over qubits of detuning |1><1|  +  sum over couplers of zz |11><11|

So a detuning is that of a qubit whose neighbours are all in 0, in the frame of the vendor's gates.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, get_args

from effgates._utils.checks import expect, integer, number, two
from effgates.errors import InputError

CROSSTALK = "crosstalk"
"""Stands for the pulse in the rejection of a coupler's measurement."""

Source = Literal["measured", "vendor", "given"]


@dataclass(frozen=True)
class FrequencyShift:
    """One coupler's static ZZ, or one qubit's detuning.

    Args:
        qubits: A coupler's two, which are kept lower first, or ``(qubit,)``.
        hertz: Positive where the energy of 11, or of 1, is raised.
        stderr: Its standard error in hertz, if known.
        measured_at: On the executor's clock. A value without a date is never taken for old.
        source: ``measured`` from counts, reported by the ``vendor``, or ``given`` by you.

    Raises:
        InputError: A field is not what is described here.
    """

    qubits: tuple[int, ...]
    hertz: float
    stderr: float | None = None
    measured_at: datetime | None = None
    source: Source = "given"

    def __post_init__(self) -> None:
        qubits = sorted(integer("a qubit", q) for q in expect("qubits", self.qubits, Iterable))
        if len(qubits) not in (1, 2) or len(set(qubits)) < len(qubits):
            raise InputError(f"qubits must be one qubit or two different ones, got {self.qubits}")
        if self.source not in (sources := get_args(Source)):
            raise InputError(f"source must be one of {', '.join(sources)}, got {self.source!r:.60}")
        if self.measured_at is not None:
            expect("measured_at", self.measured_at, datetime)
        vars(self)["qubits"] = tuple(qubits)
        vars(self).update(
            hertz=number(f"the {self.name} of {self.qubits}", self.hertz, least=-math.inf),
            stderr=None if self.stderr is None else number("stderr", self.stderr),
        )

    @property
    def name(self) -> str:
        """``static_zz`` or ``detuning``."""
        return "static_zz" if len(self.qubits) == 2 else "detuning"


def given_shifts(
    static_zz: Mapping[Any, float], detunings: Mapping[int, float]
) -> list[FrequencyShift]:
    """Hertz by pair and by qubit, as shifts without errors or dates."""
    couplers = expect("static_zz", static_zz, Mapping).items()
    qubits = expect("detunings", detunings, Mapping).items()
    return [
        *(FrequencyShift(two("a pair", pair), hertz) for pair, hertz in couplers),
        *(FrequencyShift((qubit,), hertz) for qubit, hertz in qubits),
    ]


def checked_shifts(
    shifts: Iterable[FrequencyShift], pairs: Mapping[Any, Any], num_qubits: int
) -> tuple[FrequencyShift, ...]:
    """``shifts`` in order, if each is on a coupler or a qubit of the device, and only once."""
    found: dict[tuple[int, ...], FrequencyShift] = {}
    for shift in shifts:
        on = shift.qubits
        if on in found:
            raise InputError(f"crosstalk gives the {shift.name} of {on} twice")
        if len(on) == 2 and on not in pairs and on[::-1] not in pairs:
            raise InputError(f"crosstalk has a static_zz on {on}, which is not a coupled pair")
        if on[-1] >= num_qubits:
            raise InputError(f"crosstalk has a detuning of qubit {on[0]}, of {num_qubits} qubits")
        found[on] = shift
    return tuple(found[on] for on in sorted(found))
