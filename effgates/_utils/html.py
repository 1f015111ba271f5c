"""Self-contained HTML pages: no script, nothing to fetch, and all text escaped."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
"""The content security policy of every page."""

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1, p, code { overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin: 1.8rem 0 .5rem }
img, svg { max-width: 100%; height: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0;
  border-bottom: 1px solid #ddd }
"""


class Markup(str):
    """Text that is HTML already, and so is not escaped again."""


def page(title: str, parts: Iterable[str], *, style: str = "") -> str:
    """A whole document of ``parts``, which are HTML, with more rules in ``style``."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{_STYLE}{style}</style></head>\n<body>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table whose cells are escaped, unless they are :class:`Markup`."""

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (cell if isinstance(cell, Markup) else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>\n"

    return f"<table>\n{line('th', columns)}{''.join(line('td', row) for row in rows)}</table>"


def image(content: bytes, media_type: str, about: str) -> str:
    """A picture that travels inside the page."""
    source = f"data:{media_type};base64,{b64encode(content).decode()}"
    return f'<img alt="{escape(about)}" src="{source}">'
