"""Prints the requirements in `pyproject.toml`: "build", "run", or those of an extra."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
groups = {
    "build": settings["build-system"]["requires"],
    "run": settings["project"]["dependencies"],
    **settings["project"]["optional-dependencies"],
}
print(*(requirement for name in sys.argv[1:] for requirement in groups[name]), sep="\n")
