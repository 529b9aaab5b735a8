"""`make bench`: each figure as a ratio to a peer measured in the same run.

`make bench ONLY=profile` runs one suite. A suite is a module here with a `comparisons()` generator.
"""

import importlib
import sys
from pathlib import Path

from .measure import HEADER, machine

SUITES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*"))


def main(names: list[str]) -> None:
    for name in set(names) - set(SUITES):
        sys.exit(f"there is no suite {name}; there are {', '.join(SUITES)}")
    print(machine(), "", HEADER, sep="\n")
    for name in names or SUITES:
        for comparison in importlib.import_module(f".bench_{name}", __package__).comparisons():
            print(comparison.row(), flush=True)


main(sys.argv[1:])
