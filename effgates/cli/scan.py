"""``effgates scan``: find pulses that do not leak, and characterize them."""

import argparse

from effgates.characterization import Limits, characterize
from effgates.characterization.tasks import directed
from effgates.cli.options import executor_from
from effgates.errors import EffgatesError
from effgates.methods.scan import scan_pulse
from effgates.progress import show_progress

_SETTINGS = ("angle", "over", "span", "points", "shots", "leakage", "seed")


def run(arguments: argparse.Namespace) -> None:
    executor = executor_from(arguments)
    pairs = dict.fromkeys(directed(executor.device, pair) for pair in arguments.pairs)
    given = {name: value for name in _SETTINGS if (value := vars(arguments)[name]) is not None}
    print(f"Scanning {'simulated ' if executor.device.simulated else ''}{executor.device.name}")
    pulses = {}
    for pair in pairs:
        with show_progress():
            scan = scan_pulse(executor, pair, **given)
        print(f"\n{scan}")
        if scan.pulse is not None:
            pulses[pair] = scan.pulse
    if not pulses:
        raise EffgatesError("the scan found no clean pulse")
    if arguments.out:
        limits = Limits(leakage=given.get("leakage", Limits.leakage))
        settings = {name: given[name] for name in ("shots", "seed") if name in given}
        with show_progress():
            device = characterize(executor, pulses=pulses, limits=limits, leakage=True, **settings)
        print(f"\n{device.summary()}")
        if not any(pulse.name in device[pair] for pair, pulse in pulses.items()):
            raise EffgatesError(f"no pulse was accepted, so {arguments.out} was not written")
        device.save(arguments.out)
        print(f"\nWrote {arguments.out}.")
