import json
from typing import NamedTuple

import pytest

from beamsketch.pipelines import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class CommandLine:
    """Runs ``beamsketch`` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *words):
        code = main([str(word) for word in words])
        return Outcome(code, *self._capsys.readouterr())

    def printed(self):
        """What anything else has printed."""
        return self._capsys.readouterr().out

    def json(self, *words):
        """The records of a command that succeeds."""
        code, out, err = self(*words, "--json", "--verbose")
        assert code == 0, err
        return [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]

    def columns(self, *words):
        return {record["column"]: record for record in self.json(*words)}

    def error(self, *words):
        """The one line of a command that fails on bad usage or input."""
        code, out, err = self(*words)
        assert (code, out, err.count("\n")) == (2, "", 1), err
        assert "while running" not in err
        return err
