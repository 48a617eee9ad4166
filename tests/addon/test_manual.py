"""The manual's Python examples run, and its links lead somewhere."""

import re
from pathlib import Path
from urllib.parse import unquote

import parameter_page
import pytest

import subdivkit as sk
from subdivkit.kernels.checks.limits import size_limit

CHECKOUT = Path(__file__).resolve().parents[2]
PAGES = sorted([*CHECKOUT.glob("*.md"), *(CHECKOUT / "docs").rglob("*.md")])
FENCED = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(CHECKOUT).as_posix()


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", text_of(page)))
    found = re.findall(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"', prose)
    for link in map("".join, found):
        if not re.match(r"\w+:", link):
            path, _, anchor = unquote(link).partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    headings = re.findall(r"^#+ +(.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.strip().lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in text_of(page)], ids=name_of
)
def test_the_examples_of_a_page_run_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SUBDIVKIT_PRESETS", str(tmp_path / "presets"))
    text, names, limit = text_of(page), {"__name__": "__main__"}, size_limit()
    blocks = [block for block in FENCED.finditer(text) if block[2] == "python"]
    assert len(blocks) == text.count("```python")
    try:
        for block in blocks:
            # Blank lines in front make a traceback give the page's own line numbers.
            padding = "\n" * text.count("\n", 0, block.start(3))
            code = re.sub(f"^{block[1]}", "", block[3], flags=re.MULTILINE)
            exec(compile(padding + code, str(page), "exec"), names)
    finally:
        sk.set_size_limit(limit)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_somewhere(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links_of(page)
        if not target.exists()
        or (anchor and target.suffix == ".md" and anchor not in anchors_of(target))
    ]
    assert not broken


def test_every_page_can_be_reached_from_the_readme():
    reached = [CHECKOUT / "README.md"]
    for page in reached:
        linked = {target for target, _ in links_of(page)}
        reached += [other for other in PAGES if other in linked and other not in reached]
    assert set(reached) == set(PAGES)


def test_the_page_of_parameters_is_current():
    assert text_of(parameter_page.PAGE) == parameter_page.page(), "Run python tools/reference.py"
