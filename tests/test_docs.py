"""The manual's examples run, its generated tables are current, and its links lead somewhere."""

import doctest
import importlib
import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(text(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in EXAMPLE.findall(text(page)):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for command in re.findall(r"^\$ pathcost (.*)", code, re.MULTILINE):
            status, printed = cli(*shlex.split(command, comments=True))
            assert status == 0, printed


def test_generated_tables_are_current():
    filled = runpy.run_path(ROOT / "docs" / "generate.py")["filled"]
    assert [page.name for page in PAGES if filled(text(page)) != text(page)] == [], "run: make docs"


def test_links_lead_to_files():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page))]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_examples_in_docstrings_run():
    sources = [path for path in (ROOT / "pathcost").rglob("*.py") if ">>> " in text(path)]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in sources]
    results = [doctest.testmod(importlib.import_module(module)) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
