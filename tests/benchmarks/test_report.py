from dataclasses import replace

import pytest

from effgates.benchmarks import write_report
from effgates.benchmarks.figures import figures
from tests.support.browser import inspect_page
from tests.support.comparisons import small_ising, small_qft

AWKWARD_NAME = '</title><b id="x">Q&A $\\frac$ "é"</b><img src="/fetched">'


def test_a_browser_shows_the_report_whole_and_names_stay_text(tmp_path):
    result = small_qft()
    result = replace(result, executor=result.executor | {"device": AWKWARD_NAME})
    write_report(result, tmp_path / "report.html")
    seen, fetched = inspect_page(
        (tmp_path / "report.html").read_bytes(),
        """{title: page.title, text: page.body.innerText, bold: page.querySelectorAll("b").length,
            images: [...page.images].map(image => image.naturalWidth),
            overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth}""",
    )
    assert fetched == ["/", "/page"]
    assert seen["title"] == f"Inverse QFT on simulated {AWKWARD_NAME}"
    assert (seen["bold"], seen["overflow"]) == (0, False)
    assert [width > 1000 for width in seen["images"]] == [True] * 3
    expected = [str(row.estimate) for row in result.rows]
    expected += ["seed\t1", f"qiskit\t{result.versions['qiskit']}", "ZX\tZY\tZZ", "up to 7x"]
    assert [text for text in expected if text not in seen["text"]] == []


def test_the_curves_draw_the_exact_and_the_measured_values():
    result = small_ising()
    for axes, axis in zip(figures(result)["curves"].axes, "YZ", strict=True):
        assert list(axes.lines[0].get_ydata()) == result.ideal[axis]
        for drawn in axes.containers:
            measured = [
                item.value
                for item in result.observations
                if item.arm == drawn.get_label() and item.label.startswith(axis)
            ]
            assert list(drawn.lines[0].get_ydata()) == pytest.approx(measured)
        assert len(axes.containers) == 2


def test_histograms_hold_the_commonest_outcomes_of_the_alternating_target():
    histogram = next(h for h in small_qft().histograms if (h.arm, h.qubits) == ("efficient", 4))
    assert histogram.target == next(iter(histogram.counts)) == "1010"
    assert list(histogram.counts.values()) == sorted(histogram.counts.values(), reverse=True)
    assert len(histogram.counts) == 10
