import re

import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_an_example_runs_and_shows_something(code, capsys):
    assert "beam.Pipeline()" not in code, "the default runner would download Prism"
    exec(code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert printed or "assert " in code
    for promised in re.findall(r"^# (\(.*)", code, re.MULTILINE):
        assert promised in printed


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert [link for link in links if not link.exists()] == []
