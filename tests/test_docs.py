"""The manual says what the code does."""

import re

import pytest

from tests.manual import NEEDS, PAGES, blocks_of, name_of, run_page

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


@pytest.mark.slow
@each_page
def test_a_page_runs_as_shown(cli, page, flights, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page, cli)


@each_page
def test_every_block_is_run_or_says_what_it_needs(page):
    blocks = blocks_of(page)
    assert 2 * len(blocks) == len(re.findall(r"^ *```", page.read_text(), re.MULTILINE))
    for language, title, text in blocks:
        is_run = language in ("python", "console") or "." in title or title in NEEDS
        assert is_run or (language == "text" and not re.search(r"^beamsketch ", text, re.MULTILINE))
        assert "beam.Pipeline()" not in text, "the default runner would download Prism"


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [each for each in targets if not (page.parent / each).exists()] == []
