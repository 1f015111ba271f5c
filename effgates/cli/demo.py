"""``effgates demo``: characterize ten qubits, then compile and run both workloads on them."""

import argparse
import warnings
from functools import partial

from effgates.benchmarks import compare
from effgates.benchmarks.tables import as_text
from effgates.characterization import summary
from effgates.cli.options import add_executor_options, executor_from
from effgates.jobs import check_total
from effgates.progress import show_progress


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--qubits", type=int, default=10, metavar="N", help="default: 10")
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> None:
    executor = executor_from(arguments)
    shared = {"arms": ("default", "efficient", "calibrated"), "seed": arguments.seed}
    run_qft = partial(compare, "qft", executor, arguments.qubits, **shared)

    def price_ising() -> None:
        with warnings.catch_warnings(action="ignore"):  # The vendor's device stands in.
            compare(
                "tfim", executor, arguments.qubits, devices={"efficient": executor.device}, **shared
            )

    check_total(executor, {"QFT": run_qft, "Ising chain": price_ising})
    with show_progress():
        qft = run_qft()
        (layout,), device = qft.layouts.values(), qft.devices["efficient"]
        ising = compare(
            "tfim", executor, len(layout), layout=layout, devices={"efficient": device}, **shared
        )
    print(f"Qubits {', '.join(map(str, layout))}, characterized in", end=" ")
    print(f"{qft.setup_seconds['efficient']:.1f} s of QPU time\n\n{summary(device)}")
    for result in (qft, ising):
        print(f"\n{as_text(result, arms=False)}")
    print(
        "\ndefault is Qiskit at level 3. efficient is effgates with the learned pulses, and"
        "\ncalibrated is effgates without them, which shows the compiler's own share. A gain is how"
        "\nmany times better an arm does than default; below 1 it is a loss. Its interval covers"
        "\nshot noise only: try another --seed, which can move it severalfold."
    )
