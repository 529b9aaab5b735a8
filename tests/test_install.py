"""The package installs, and runs with no checkout in sight, from each form it is handed out in."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow


def run(*command, **options):
    options["env"] = os.environ | {"CFLAGS": "-O0"}  # the kernels are built three times
    return subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.PIPE, **options
    ).stdout


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    """The working tree as a git repository, an sdist, and a wheel built from that sdist."""
    tree, dist = tmp_path_factory.mktemp("tree"), tmp_path_factory.mktemp("dist")
    names = run(
        "git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT, text=True
    )
    for name in names.splitlines():
        if (ROOT / name).is_file():
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tree / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        run("git", *words, cwd=tree)
    run(sys.executable, "-m", "build", "--outdir", dist, tree)
    (wheel,), (sdist,) = dist.glob("*.whl"), dist.glob("*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{tree.as_uri()}"}


@pytest.mark.parametrize("form", ["wheel", "sdist", "git"])
def test_it_installs_and_runs_beside_a_users_own_modules(forms, form, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    programs = tmp_path / "venv" / "bin"
    run(programs / "pip", "install", "--quiet", "--no-compile", forms[form])
    for name in ("sketches", "sources", "transforms", "pipelines"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('the wrong module')")
    (tmp_path / "t.csv").write_text("user,n\na,1\nb,3\na,5\n")
    for launcher in (["beamsketch"], ["python", "-m", "beamsketch.pipelines"]):
        launcher[0] = programs / launcher[0]
        lines = run(*launcher, "profile", "t.csv", "--json", cwd=tmp_path).splitlines()
        assert [json.loads(line)["distinct"]["value"] for line in lines] == [2, 3]
    assert len(list((tmp_path / "venv").glob("lib/*/site-packages/beamsketch/*/py.typed"))) == 4
