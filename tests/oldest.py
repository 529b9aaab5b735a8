"""Prints the oldest version that `pyproject.toml` allows of everything that users install."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
wanted = [
    *project["dependencies"],
    *(each for name in extras.keys() - {"dev"} for each in extras[name]),
]
floors = (each.partition(";")[0] for each in wanted if ">=" in each)
print(*sorted(re.sub(r"(\[.*\])?>=", "==", each) for each in floors))
