"""The server's one page. It has no script and loads nothing; every name in it is escaped."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from urllib.parse import quote, urlencode

import numpy as np

from effgates._utils import html
from effgates._utils.times import moment, show_span
from effgates.device import Device, FrequencyShift, Pair
from effgates.freshness import ages, definitions
from effgates.service.records import History, Round

ROUNDS = 200
"""How many of the last rounds the page covers."""

_LISTED = 30
_STEP = 42
"""Pixels along one coupler."""
_STATES = {
    "held": ("#0072B2", "holds"),
    "renewed": ("#009E73", "measured anew in this round"),
    "moved": ("#D55E00", "failed its last check"),
    "vendor": ("#C8C8C8", "calibrated gates only"),
    "dead": ("#222222", "dead"),
}
_STYLE = """
h1 { margin-bottom: 0 } nav { overflow-wrap: anywhere }
p, nav { color: #555; margin: .3rem 0 } nav a, .key span { margin-right: 1rem }
svg text { font-size: 10px; text-anchor: middle } svg .zz { font-size: 9px; fill: #7A3E9D }
svg a:hover line { stroke-width: 14 } .key i { display: inline-block; width: 1.4em; height: .5em }
table { width: 100% } th, td { white-space: nowrap }
td:last-child { white-space: normal; overflow-wrap: anywhere }
"""


def render(
    names: Sequence[str], device: Device, last: Round, history: History, pair: Pair | None
) -> str:
    """The map and the drift of ``device``, and the history of ``pair`` if one is chosen."""
    from effgates.service import plots  # Matplotlib would slow the server's start.

    title = device.name + (" (simulated)" if device.simulated else "")
    calibrated = f" The vendor calibrated at {_time(last.calibrated_at)}." * bool(
        last.calibrated_at
    )
    links = (f'<a href="{_link(name)}">{escape(name)}</a>' for name in names if len(names) > 1)
    parts = [
        f"<nav>{''.join(links)}</nav><h1>{escape(title)}</h1>",
        f"<p>Round {last.round}, published at {_time(last.time)}.{calibrated} Times are UTC. "
        f'<a href="v1/devices/{escape(quote(device.name))}">Device file</a></p>',
        "<h2>Map</h2><p>Choose a coupler for its history.</p>",
        _map(device, last, history, pair),
    ]
    if pair is not None:
        own = History(
            tuple(row for row in history.changes if row[1].qubits == pair),
            tuple(row for row in history.checks if row[1].qubits == pair),
        )
        parts.append(f'<h2 id="pair">Pair {pair}</h2>')
        if own.changes or own.checks:
            parts += [_image(plots.plot_pair(own), f"Drift of pair {pair}"), _changes(device, own)]
        else:
            parts.append(f"<p>It has no check or change in the last {ROUNDS} rounds.</p>")
    parts.append("<h2>Drift</h2>")
    if history.checks:
        parts.append("<p>How far each check found a gate from its published definition.</p>")
        parts.append(_image(plots.plot_device(history), "Drift of all definitions"))
    else:
        parts.append("<p>No definition has been checked yet.</p>")
    if history.changes and pair is None:
        parts += ["<h2>Latest changes</h2>", _changes(device, history)]
    return _document(title, parts)


def render_empty() -> str:
    """The page of a database whose monitor is still in its first round."""
    return _document("No device", ["<h1>No device</h1><p>Nothing has been published yet.</p>"])


def _document(title: str, parts: Iterable[str]) -> str:
    return html.page(f"{title} - effgates", parts, style=_STYLE)


def _map(device: Device, last: Round, history: History, chosen: Pair | None) -> str:
    from effgates.characterization.plot_device import qubit_places

    places = qubit_places(device) * [_STEP, -_STEP] if len(device) else np.zeros((0, 2))
    places += 18 - places.min(axis=0, initial=np.inf)
    width, height = places.max(axis=0, initial=0) + 18
    notes: dict[tuple[int, ...], list[str]] = {}
    known, labels = definitions(device), []
    for (qubits, gate), age in ages(device, now=last.time).items():
        if isinstance(shift := known[qubits, gate], FrequencyShift):
            gate += f" {shift.hertz / 1e3:.1f} kHz"
        notes.setdefault(qubits, []).append(f"{gate}, {show_span(age)} old at this round")
    for coupler, hertz in device.static_zz.items():
        start, end = places[list(coupler)]
        # Beside the coupler's middle, on the side that faces up or left.
        across = np.array([end[1] - start[1], start[0] - end[0]]) * 12 / _STEP
        x, y = (start + end) / 2 + (-across if across.sum() > 0 else across)
        labels.append(f'<text class="zz" x="{x:.1f}" y="{y + 3:.1f}">{hertz / 1e3:.0f}</text>')
    shapes = []
    for pair, state in _states(device, last, history).items():
        start, end = places[list(pair)]
        if pair[::-1] in device:
            end = (start + end) / 2  # Each direction has the half beside its control.
        about = "; ".join(notes.get(pair, [_STATES[state][1]]))
        shapes.append(
            f'<a href="{_link(device.name, pair)}"><title>{pair}: {escape(about)}</title>'
            f'<line class="{state}" x1="{start[0]:.1f}" y1="{start[1]:.1f}" x2="{end[0]:.1f}" '
            f'y2="{end[1]:.1f}" stroke="{_STATES[state][0]}" '
            f'stroke-width="{16 if pair == chosen else 8}"/></a>'
        )
    for qubit, (x, y) in enumerate(places):
        about = "; ".join([f"qubit {qubit}", *notes.get((qubit,), [])])
        fill = "#CFE6F5" if (qubit,) in notes else "white"
        shapes.append(
            f'<g><title>{escape(about)}</title><circle cx="{x:.1f}" cy="{y:.1f}" r="11" '
            f'fill="{fill}" stroke="#777"/><text x="{x:.1f}" y="{y + 3.5:.1f}">{qubit}</text></g>'
        )
    key = (f'<span><i style="background:{c}"></i> {text}</span>' for c, text in _STATES.values())
    note = "<p>The numbers beside couplers are their static ZZ in kHz.</p>" if labels else ""
    return (
        f'<svg id="map" viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" '
        f'aria-label="The couplers">{"".join(shapes + labels)}</svg>'
        f'<p class="key">{"".join(key)}</p>{note}'
    )


def _states(device: Device, last: Round, history: History) -> dict[Pair, str]:
    changed = {(item.qubits, item.gate): own.round for own, item in history.changes}
    checked = {(item.qubits, item.gate): (own.round, item.passed) for own, item in history.checks}
    found: dict[tuple[int, ...], set[str]] = {}
    for key, definition in definitions(device).items():
        if isinstance(definition, FrequencyShift):
            continue
        when, passed = checked.get(key, (0, True))
        state = "renewed" if changed.get(key) == last.round else "held"
        failing = not passed and when > changed.get(key, 0)
        found.setdefault(key[0], set()).add("moved" if failing else state)
    states = {pair: "vendor" if device[pair].usable else "dead" for pair in device}
    for state in ("held", "renewed", "moved"):
        states.update({pair: state for pair in device if state in found.get(pair, ())})
    return states


def _changes(device: Device, history: History) -> str:
    rows = []
    for own, change in reversed(history.changes[-_LISTED:]):
        place = f"qubit {change.qubits[0]}"
        if change.qubits in device:
            place = html.Markup(
                f'<a href="{_link(device.name, change.qubits)}">{change.qubits}</a>'
            )
        cells = (
            own.round,
            _time(own.time),
            place,
            change.gate,
            change.event,
            "" if change.angle is None else f"{change.angle:.4f}",
            "" if change.error is None else f"{change.error:.1e}",
            change.reason,
        )
        rows.append(cells)
    columns = ("round", "time", "on", "gate", "event", "c1", "error", "why")
    return html.table(columns, rows)


def _link(name: str, pair: Sequence[int] = ()) -> str:
    query = {"device": name} | ({"pair": ",".join(map(str, pair))} if pair else {})
    return escape(f"?{urlencode(query, safe=',')}{'#pair' if pair else ''}")


def _image(svg: bytes, about: str) -> str:
    return html.image(svg, "image/svg+xml", about)


def _time(time: datetime | None) -> str:
    return f"{moment('time', time):%Y-%m-%d %H:%M}" if time else ""
