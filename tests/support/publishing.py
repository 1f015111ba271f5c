"""A writer whose every round can be recognised, so that a torn one would show."""

import multiprocessing
import random
from dataclasses import replace
from datetime import timedelta
from functools import cache

from effgates.service import Check, Store
from tests.support.lab_device import NOON, lab_device

NAME = "Zürich lab"
# A fork starts at once, where a new interpreter would spend seconds on importing Qiskit.
FORK = multiprocessing.get_context("fork")

_base = cache(lab_device)


def hour(number):
    return NOON + timedelta(hours=number)


def device_of(number, width=3, name=NAME):
    """Every pair's pulse was measured in this round, and carries its number."""
    base = _base(width)

    def renewed(gates):
        fit = replace(gates["cr"].fit, measured_at=hour(number), shots=number)
        return gates.with_gates(replace(gates["cr"], fit=fit))

    return replace(base.with_gate_sets({pair: renewed(base[pair]) for pair in base}), name=name)


def counts_of(number, size=4):
    source = random.Random(number)
    return {"probe": {f"{source.getrandbits(64):064b}": number for _ in range(size)}}


def publish(store, number, *, width=3, name=NAME, size=4):
    return store.publish(
        device_of(number, width, name),
        time=hour(number),
        after=number - 1,
        counts=counts_of(number, size),
        checks=[Check((1, 0), "cr", number % 3 != 0, number * 1e-4, 5e-5, 0.5, {"chi2": 3.0})],
        state=f"state {number}",
    )


def filled(path, rounds=3, **options):
    store = Store(path, write=True)
    for number in range(1, rounds + 1):
        publish(store, number, **options)
    return store


def next_round(store, name=NAME):
    last = store.latest(name)
    return last.round + 1 if last else 1
