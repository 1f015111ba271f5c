"""All the pictures of an experiment, as image files."""

import io
import re
from pathlib import Path

from matplotlib.figure import Figure

from effgates._utils.storage import write_atomically
from effgates.characterization.experiment import Experiment
from effgates.characterization.plot_device import plot_map, plot_table
from effgates.characterization.records import make_folder
from effgates.characterization.tasks import directed
from effgates.device import Device, Pair
from effgates.device.tables import learned

_DRAWN_BY_DEFAULT = 3
"""Unless pairs are named, this many accepted pairs are drawn, and every rejected one."""


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write ``name``.png, with only such characters as any file system takes."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    make_folder(folder)
    write_atomically(folder / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)}.png", image.getvalue())


def save_pictures(
    experiment: Experiment, device: Device, folder: Path, pairs: list[Pair] | None
) -> None:
    """Draw the table, each pulse's maps, and the data of ``pairs`` against their fits."""

    def save(name: str, figure: Figure) -> None:
        save_figure(figure, folder, name)

    make_folder(folder)
    gates = learned(device)
    if gates:
        save("table", plot_table(device))
    for pulse in dict.fromkeys(gate.name for _, gate, _ in gates):
        for colour in ("angle", "error"):
            save(f"map-{pulse}-{colour}", plot_map(device, colour, pulse=pulse))
    if device.crosstalk:
        save("map-crosstalk", plot_map(device, "crosstalk"))
    default = [entry[0] for entry in gates[:_DRAWN_BY_DEFAULT]]
    default += [rejection.pair for rejection in device.rejections]
    wanted = {directed(device, pair) for pair in pairs or default}
    for task in experiment.plan.tasks:
        if task.pair in wanted:
            name = f"fit-{task.pair[0]}-{task.pair[1]}-{task.pulse.name}"
            save(name, experiment.plot(task.pair, task.pulse.name))
