"""One self-contained HTML page for a comparison: no scripts, and nothing to fetch."""

from html import escape

from matplotlib.figure import Figure

from effgates._utils import html
from effgates._utils.storage import PathLike, write_atomically
from effgates.benchmarks.figures import as_png, figures
from effgates.benchmarks.headline import headline
from effgates.benchmarks.results import Comparison
from effgates.benchmarks.tables import (
    Table,
    conditions,
    provenance,
    pulse_table,
    result_tables,
)

_STYLE = """
img { display: block; width: 100%; margin: 1.5rem 0 }
section { overflow-x: auto } section p { white-space: pre-line; color: #555 }
"""


def write_report(result: Comparison, path: PathLike) -> None:
    """Write one HTML page, atomically: the result, figures, tables, settings and versions.

    Args:
        result: From :func:`~effgates.benchmarks.compare`.
        path: The file, which fetches nothing and runs no script.

    Raises:
        InputError: The file cannot be written.
    """
    pictures = {name: picture(figure) for name, figure in figures(result).items()}
    layout = pictures.pop("layout")
    qubits = set[int]().union(*result.layouts.values())
    pulses = [pulse_table(arm, device, qubits) for arm, device in result.devices.items()]
    parts = [
        f"<p><strong>{escape(headline(result))}</strong></p>",
        f"<p>{escape(conditions(result))}. A gain is how many times better an arm is than "
        "<code>default</code>; below 1 it is a loss.</p>",
        *(f"<p>{escape(note)}</p>" for note in result.notes),
        *pictures.values(),
        *map(section, result_tables(result)),
        layout,
        *(section(table) for table in (*pulses, *provenance(result)) if table.rows),
    ]
    write_page(path, result.heading, parts)


def write_page(path: PathLike, title: str, parts: list[str]) -> None:
    """Write a report whose body is the HTML in ``parts``."""
    write_atomically(path, html.page(title, [f"<h1>{escape(title)}</h1>", *parts], style=_STYLE))


def picture(figure: Figure) -> str:
    return html.image(as_png(figure), "image/png", figure.get_suptitle())


def section(table: Table) -> str:
    note = f"<p>{escape(table.note)}</p>" if table.note else ""
    cells = html.table(table.columns, table.rows)
    return f"<section><h2>{escape(table.title)}</h2>\n{cells}{note}</section>"
