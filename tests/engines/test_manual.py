"""The blocks of the manual that need Kafka or Flink."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.manual import FLINK, KAFKA, name_of, pages_that, run_page


@pytest.mark.parametrize("page", pages_that(KAFKA), ids=name_of)
def test_a_page_runs_on_kafka(cli, page, flights, tmp_path, monkeypatch):
    subprocess.run([sys.executable, ROOT / "examples" / "shoppers.py", "2"], check=True)
    monkeypatch.chdir(tmp_path)
    run_page(page, cli, having=KAFKA)


@pytest.mark.parametrize("page", pages_that(FLINK), ids=name_of)
def test_a_page_runs_on_flink(cli, page, flights, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page, cli, having=FLINK)
