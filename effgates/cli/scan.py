"""``effgates scan``: find pulses that do not leak, and characterize them."""

import argparse
from pathlib import Path

from effgates.cli.options import add_executor_options, executor_from, parse_angle, parse_pair
from effgates.errors import EffgatesError
from effgates.progress import show_progress

_SETTINGS = ("angle", "over", "span", "points", "shots", "leakage", "seed")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pairs", type=parse_pair, nargs="+", metavar="A,B", required=True, help="to scan in turn")
    add("--angle", type=parse_angle, metavar="C1", help="the wanted one (default: pi/4+0.05)")
    add("--over", choices=["duration", "amplitude"], help="default: duration")
    add("--span", type=float, help="largest relative change (default: 0.25; flux amplitude 0.01)")
    add("--points", type=int, metavar="N", help="default: 9")
    add("--shots", type=int, help="for each circuit (default: 128)")
    add("--leakage", type=float, metavar="P", help="the most for one pulse (default: 0.005)")
    add("--out", type=Path, metavar="FILE", help="characterize the clean pulses into this device")
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from effgates.characterization import Limits, characterize
    from effgates.characterization.tasks import directed
    from effgates.methods.scan import scan_pulse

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
