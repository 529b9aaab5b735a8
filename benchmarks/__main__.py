"""`make bench`: each figure as a ratio to a peer measured in the same run.

`make bench ONLY=profile` runs one suite. A suite is a module here with a `comparisons()` generator.
The figures are also kept for `python -m benchmarks.page`.
"""

import importlib
import json
import sys
from pathlib import Path

from .events import FOLDER, RESULTS
from .measure import HEADER, machine

SUITES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*"))


def main(names: list[str]) -> None:
    for name in set(names) - set(SUITES):
        sys.exit(f"there is no suite {name}; there are {', '.join(SUITES)}")
    print(machine(), "", HEADER, sep="\n")
    FOLDER.mkdir(parents=True, exist_ok=True)
    found = []
    for name in names or SUITES:
        for comparison in importlib.import_module(f".bench_{name}", __package__).comparisons():
            print(comparison.row(), flush=True)
            found.append(comparison._asdict())
        RESULTS.write_text(json.dumps({"machine": machine(), "comparisons": found}))


main(sys.argv[1:])
