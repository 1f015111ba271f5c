"""Each arm's colour and marker, which are the same in every figure."""

from typing import Any
from zlib import crc32

# Okabe and Ito's colours, which stay apart for colour-blind readers, then three of Tol's.
_STYLES = {
    "default": ("#d55e00", "s"),
    "efficient": ("#0072b2", "o"),
    "uncharacterized": ("#999999", "D"),
    "calibrated": ("#e69f00", "^"),
    "compensated": ("#009e73", "*"),
    "calibrated_compensated": ("#cc79a7", "v"),
    "scaled": ("#56b4e9", "<"),
    "echo_free": ("#332288", ">"),
    "squeeze": ("#882255", "P"),
    "gokhale": ("#999933", "X"),
    "fractional": ("#44aa99", "h"),
}
COLOURS = tuple(colour for colour, _ in _STYLES.values())
"""For curves that are not arms."""

_SPARE = (("#661100", "p"), ("#6699cc", "d"), ("#aa4499", "8"), ("#117733", "x"))


def arm_style(arm: str) -> dict[str, Any]:
    """Matplotlib's keywords for ``arm``. An arm of a user's own gets them from its name."""
    colour, marker = _STYLES.get(arm) or _SPARE[crc32(arm.encode()) % len(_SPARE)]
    return {"label": arm, "color": colour, "marker": marker, "markersize": 4}
