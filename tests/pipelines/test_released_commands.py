"""Each release's configs and saved files keep working. A failure here is mended in the code."""

import json
import tarfile
from pathlib import Path

import pytest

from beamsketch.pipelines.cli.arguments import parse
from tests.sketches.make_fixtures import FIXTURES
from tests.sketches.test_pickles import assert_holds

RELEASES = sorted((FIXTURES / "commands").glob("*.tar.xz"))


@pytest.fixture(autouse=True, params=RELEASES, ids=lambda path: path.name.removesuffix(".tar.xz"))
def in_the_releases_folder(request, tmp_path, monkeypatch):
    with tarfile.open(request.param) as kept:
        for member in filter(tarfile.TarInfo.isfile, kept):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(kept.extractfile(member).read())
    monkeypatch.chdir(tmp_path)


def test_its_configs_are_accepted():
    configs = sorted(Path("configs").glob("*.yaml"))
    assert len(configs) > 20
    for config in configs:
        command, _ = parse(["run", str(config)])
        assert f"command: {command.name}\n" in config.read_text()


@pytest.mark.slow
def test_the_files_that_its_commands_saved_give_the_same_answers(cli):
    files = sorted(Path("saved").glob("*.bsk"))
    assert len(files) > 10
    for saved in files:
        then = list(map(json.loads, saved.with_suffix(".jsonl").read_text().splitlines()))
        code, out, err = cli("merge", saved, "--json")
        assert code in (0, 1), err
        assert_holds(list(map(json.loads, out.splitlines())), then)
