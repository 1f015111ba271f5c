"""The manual's examples run, and its links lead somewhere."""

import re
import sys
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def examples(page):
    """Each Python block, padded so that a traceback gives the page's own line numbers."""
    return [
        "\n" * (token.map[0] + 1) + token.content
        for token in tokens(page)
        if token.type == "fence" and token.info.split()[:1] == ["python"]
    ]


def run_examples(page, monkeypatch):
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for example in examples(page):
        exec(compile(example, str(page), "exec"), vars(module))


def anchors(page):
    parts = tokens(page)
    titles = [parts[i + 1].content for i, part in enumerate(parts) if part.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    children = [child for token in tokens(page) for child in token.children or ()]
    links = [link for child in children if (link := child.attrGet("href") or child.attrGet("src"))]

    def works(link):
        scheme, _, path, _, fragment = urlsplit(unquote(link))
        target = page.parent / path if path else page
        if scheme or not fragment or target.suffix != ".md":
            return bool(scheme) or target.exists()
        return target.exists() and fragment in anchors(target)

    return [link for link in links if not works(link)]


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    run_examples(page, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_relative_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_these_checks_can_fail(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `title`\n[a](#a-title) [b](page.md#other) ![c](gone.png)\n"
        "```python\nzero = 0\n```\n- item\n  ```python\n  1 / zero\n  ```\n"
    )
    assert broken_links(page) == ["page.md#other", "gone.png"]
    with pytest.raises(ZeroDivisionError) as caught:
        run_examples(page, monkeypatch)
    assert caught.traceback[-1].lineno + 1 == 8
