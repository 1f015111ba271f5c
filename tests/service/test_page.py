import base64
import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from effgates import Device, GateSet, Qubit
from effgates.service import Check, Store, serving
from tests.support.browser import inspect_page
from tests.support.lab_device import ECR, lab_device, measured
from tests.support.publishing import hour
from tests.support.readers import ask

NAME = '</title><script>document.title="run"</script> & "lab"'
GATE = "<img src=/gate>$\\nope{$"
REASON = "<b>moved</b>"

LOOK = """{
  title: page.title,
  heading: page.querySelector("h1").textContent,
  foreign: page.querySelectorAll("script, b").length,
  qubits: [...page.querySelectorAll("#map circle")].map(c => c.getBoundingClientRect().width > 9),
  couplers: [...page.querySelectorAll("#map line")].map(line => line.getAttribute("class")),
  plots: [...page.images].map(image => [image.alt, image.naturalWidth > 500]),
  row: [...page.querySelectorAll("tr")[1].cells].map(cell => cell.textContent),
  overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
}"""


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "gates.db", write=True)


def test_the_map_and_the_plots_in_a_browser(store):
    plain = {(4, 3): GateSet([ECR]), (5, 4): GateSet([replace(ECR, error=1)])}
    for number in range(3):
        gates = GateSet([ECR, measured(number // 2, GATE)])
        device = replace(lab_device(6), name=NAME).with_gate_sets(plain | {(1, 0): gates})
        checks = [Check((1, 0), GATE, number < 2, 1e-3 * number, 1e-4), Check((2, 1), "cr", False)]
        store.publish(
            device, time=hour(number), after=number, checks=checks, reasons={(1, 0): REASON}
        )
    with serving(store.path) as address:
        link = re.search(r'<a href="([^"#]*)#pair"', ask(address, "/").body.decode())[1]
        answer = ask(address, "/" + html.unescape(link))
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    seen, fetched = inspect_page(answer.body, LOOK)
    assert seen == {
        "title": f"{NAME} (simulated) - effgates",
        "heading": f"{NAME} (simulated)",
        "foreign": 0,
        "qubits": [True] * 6,
        "couplers": ["renewed", "moved", "held", "vendor", "dead"],
        "plots": [["Drift of pair (1, 0)", True], ["Drift of all definitions", True]],
        "row": ["3", "2026-01-02 14:00", "(1, 0)", GATE, "published", "0.8454", "4.0e-03", REASON],
        "overflows": False,
    }
    assert fetched == ["/", "/page"]
    for image in re.findall(rb"base64,([^\"]*)", answer.body):
        marks = ElementTree.fromstring(base64.b64decode(image)).findall(".//{*}use")
        # The one failed check, and its entry in the legend.
        assert sum("#d55e00" in mark.get("style", "") for mark in marks) == 2


@pytest.mark.parametrize("gate_sets", [{}, {(0, 1): GateSet([ECR]), (1, 0): GateSet([ECR])}])
def test_a_device_without_definitions(store, gate_sets):
    store.publish(Device(gate_sets, (Qubit(),) * 2), time=hour(0), after=0)
    with serving(store.path) as address:
        text = ask(address, "/?pair=0,1" if gate_sets else "/").body.decode()
    assert "No definition has been checked" in text
    assert text.count("<line") == len(gate_sets)
