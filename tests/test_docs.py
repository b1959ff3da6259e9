"""The manual's examples run, and its reference is complete."""

import re
from pathlib import Path

import pytest

import jaxfi

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```(?:\n\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in MANUAL if EXAMPLE.search(page.read_text("utf-8"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert printed.split() == shown.split()


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    listed = set(re.findall(r"^::: jaxfi\.(?:\S+\.)?(\w+)$", reference, re.MULTILINE))
    assert set(jaxfi.__all__) <= listed
    assert all(getattr(jaxfi, name).__doc__ for name in jaxfi.__all__)


def test_no_published_table_is_empty():
    manual = "".join(page.read_text("utf-8") for page in MANUAL)
    assert not re.findall(r"<!-- ([^>]+) -->\s*<!-- end of", manual)
