"""Runs the code blocks of a page, in order, in one folder that also has the clone's data.

- ``python`` is run. It must print or assert, and a ``text`` block titled "Output" must match.
- ``console`` has ``$`` commands, each with its output. ``...`` stands for anything, and runs of
  spaces are alike. A command that fails must be followed by ``echo $?``. One that ends with
  ``# until Ctrl-C`` is interrupted.
- A block whose title is a file's name is written to that file.
- A block whose title is one of ``NEEDS`` is run only by the tests that have that.
"""

import doctest
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.conftest import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
CLONE, CLOUD = "In a clone", "Needs a cloud"
KAFKA, FLINK, POSTGRES = "Needs Kafka", "Needs Flink", "Needs PostgreSQL"
NEEDS = (CLONE, CLOUD, KAFKA, FLINK, POSTGRES)
_LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
_ENDLESS, _SECONDS = "# until Ctrl-C", 25


class Block(NamedTuple):
    language: str
    title: str
    text: str

    @property
    def is_a_file(self):
        return bool(re.fullmatch(r"[\w/.-]+\.\w+", self.title))


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks_of(page):
    fence = r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$'
    return [Block(*each) for each in re.findall(fence, page.read_text(), re.DOTALL | re.MULTILINE)]


def pages_that(need):
    return [page for page in PAGES if any(block.title == need for block in blocks_of(page))]


def steps_of(block):
    """``(command, expected output)``."""
    return re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block.text, re.MULTILINE)


def run_page(page, cli, *, having=None, spelt=str):
    """In the working directory. ``spelt`` may put a test's server in place of the page's."""
    for name in ("data", "configs", "examples"):
        Path(name).symlink_to(ROOT / name)
    names, printed = {"__name__": "__main__"}, ""
    for block in blocks_of(page):
        block = block._replace(text=spelt(block.text))
        if block.title in NEEDS and block.title != having:
            continue
        if block.is_a_file:
            Path(block.title).parent.mkdir(parents=True, exist_ok=True)
            Path(block.title).write_text(block.text)
        elif block.title == "Output":
            _assert_shown(block.text, printed, "the last Python")
        elif block.language == "console":
            _run_steps(steps_of(block), cli)
        elif block.language == "python":
            exec(block.text, names)
            printed = cli.printed()
            assert printed or "assert " in block.text
            for promised in re.findall(r"^# (\(.*)", block.text, re.MULTILINE):
                assert promised in printed


def _run_steps(steps, cli):
    code = 0
    for number, (command, expected) in enumerate(steps):
        code, printed = (0, f"{code}\n") if command == "echo $?" else _run(command, cli)
        _assert_shown(expected, printed, command)
        is_shown_next = [following for following, _ in steps[number + 1 :][:1]] == ["echo $?"]
        assert code == 0 or is_shown_next, f"$ {command}\n{printed}"


def _assert_shown(expected, printed, cause):
    is_shown = doctest.OutputChecker().check_output(expected, printed, _LOOSELY)
    assert is_shown, f"{cause} printed:\n{printed}"


def _run(command, cli):
    unquoted, endless = re.sub("'.*?'|\".*?\"", "", command), command.endswith(_ENDLESS)
    if command.startswith("beamsketch ") and not (endless or re.search(r"[|<>;&$]", unquoted)):
        code, out, err = cli(*shlex.split(command.replace("\\\n", ""), comments=True)[1:])
        return code, err + out
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with open("printed", "w+") as printed:  # a pipe would wait for a job in the background
        shell = subprocess.Popen(
            ["bash", "-c", command],
            stdout=printed,
            stderr=printed,
            env=os.environ | {"PATH": path},
            start_new_session=True,
        )
        try:
            code = shell.wait(_SECONDS if endless else 600)
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGINT)
            code = 0 if shell.wait(120) in (130, -signal.SIGINT) and endless else 1
        printed.seek(0)
        text = printed.read()
    os.remove("printed")
    return code, text
