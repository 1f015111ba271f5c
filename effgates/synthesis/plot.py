"""Pictures of a coverage set."""

import math
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from numpy.typing import NDArray

from effgates.synthesis.coverage import Coverage, label
from effgates.synthesis.polytopes import FACES
from effgates.synthesis.regions import CHAMBER, corners

_LANDMARKS = {"I": (0, 0, 0), "CX": (1, 0, 0), "iSWAP": (1, 1, 0), "SWAP": (1, 1, 1)}
_COLOUR = "tab:purple"
# Vertices this close to a supporting plane lie on it.
_ON_FACE = 1e-9


def plot_coverage(coverage: Coverage) -> Figure:
    """One Weyl chamber for each sequence, cheapest first."""
    regions = [region for region in coverage if region.sequence] or list(coverage)
    columns = min(len(regions), max(4, math.ceil(math.sqrt(len(regions)))))
    rows = math.ceil(len(regions) / columns)
    figure = Figure(figsize=(2.9 * columns, 2.9 * rows + 0.4), layout="constrained")
    for position, region in enumerate(regions, start=1):
        axes = figure.add_subplot(rows, columns, position, projection="3d")
        _draw_chamber(axes)
        for vertices in region.polytopes:
            _draw_polytope(axes, vertices)
        figures = f"{coverage.describe(region.cost)}, Haar volume {region.volume:.1%}"
        axes.set_title(f"{label(region.sequence)}\n{figures}", fontsize=10, parse_math=False)
    mean = coverage.describe(coverage.expected_cost)
    figure.suptitle(f"Expected {coverage.cost} of a Haar-random block: {mean}")
    return figure


def _draw_chamber(axes: Axes3D) -> None:
    axes.add_collection3d(
        Line3DCollection(list(combinations(corners(CHAMBER), 2)), colors="0.5", linewidths=0.7)
    )
    for name, point in _LANDMARKS.items():
        axes.text(*(np.array(point) * math.pi / 2), f" {name}", fontsize=8, color="0.3")
    axes.set(xlim=(0, math.pi / 2), ylim=(0, math.pi / 2), zlim=(-math.pi / 2, math.pi / 2))
    axes.set_box_aspect((1, 1, 1.3), zoom=1.1)
    axes.view_init(elev=18, azim=-55)
    axes.set_axis_off()


def _draw_polytope(axes: Axes3D, vertices: NDArray[np.float64]) -> None:
    if len(vertices) < 3:
        axes.plot(*vertices.T, color=_COLOUR, marker="o" if len(vertices) == 1 else "", linewidth=3)
        return
    polygons = {}
    for normal in FACES:
        heights = vertices @ normal
        members = np.flatnonzero(heights < heights.min() + _ON_FACE)
        if len(members) >= 3:
            spokes = vertices[members] - vertices[members].mean(axis=0)
            angles = np.arctan2(np.cross(spokes[0], spokes) @ normal, spokes @ spokes[0])
            polygons[tuple(members)] = vertices[members[angles.argsort()]]
    if polygons:
        axes.add_collection3d(
            Poly3DCollection(
                list(polygons.values()), facecolor=_COLOUR, edgecolor=_COLOUR, alpha=0.25
            )
        )
