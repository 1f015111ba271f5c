"""One self-contained HTML page for a comparison: no scripts, and nothing to fetch."""

from base64 import b64encode
from html import escape

from matplotlib.figure import Figure

from effgates._utils.storage import PathLike, write_atomically
from effgates.benchmarks.figures import as_png, figures
from effgates.benchmarks.results import Comparison
from effgates.benchmarks.tables import (
    Table,
    conditions,
    provenance,
    pulse_table,
    result_tables,
)

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h1 { overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem; }
img { display: block; width: 100%; margin: 1.5rem 0; }
section { overflow-x: auto; }
section p { white-space: pre-line; color: #555; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .2rem 1rem .2rem 0; border-bottom: 1px solid #ddd; }
"""


def write_report(result: Comparison, path: PathLike) -> None:
    """Write the figures, tables, settings, seeds and versions of ``result`` to ``path``."""
    pictures = {name: _image(figure) for name, figure in figures(result).items()}
    layout = pictures.pop("layout")
    qubits = set[int]().union(*result.layouts.values())
    pulses = [pulse_table(arm, device, qubits) for arm, device in result.devices.items()]
    parts = [
        f"<p>{escape(conditions(result))}. A gain is how many times better an arm is than "
        "<code>default</code>; below 1 it is a loss.</p>",
        *pictures.values(),
        *map(_table, result_tables(result)),
        layout,
        *(_table(table) for table in (*pulses, *provenance(result)) if table.rows),
    ]
    write_atomically(path, _page(result.heading, "\n".join(parts)))


def _page(title: str, body: str) -> str:
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{body}
</body>
</html>
"""


def _image(figure: Figure) -> str:
    data = b64encode(as_png(figure)).decode()
    return f'<img alt="{escape(figure.get_suptitle())}" src="data:image/png;base64,{data}">'


def _table(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rows = line("th", table.columns) + "".join(line("td", row) for row in table.rows)
    note = f"<p>{escape(table.note)}</p>" if table.note else ""
    return f"<section><h2>{escape(table.title)}</h2>\n<table>\n{rows}</table>{note}</section>"
