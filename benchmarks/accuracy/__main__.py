"""python -m benchmarks.accuracy [--trials N] [ESTIMATOR...]"""

import argparse
import csv
import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import plots, trials, verdicts
from .estimators import ESTIMATORS
from .streams import SHAPES

SIZES = [round(10 ** (power / 2)) for power in range(2, 13)]
FOLDER = Path(__file__).parents[2] / "build" / "accuracy"
_FULLY_TRIED = 30_000  # rows; longer streams get fewer trials, and so take no longer


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()
    names = options.names or list(ESTIMATORS)
    if unknown := set(names) - set(ESTIMATORS):
        parser.error(f"there is no {unknown.pop()}; choose from {', '.join(ESTIMATORS)}")

    work = [
        (shape, rows, max(options.trials * min(_FULLY_TRIED, rows) // rows, 2))
        for rows in SIZES
        for shape in SHAPES
    ]
    with ProcessPoolExecutor() as pool:
        found = pool.map(functools.partial(trials.run, names), *zip(*work, strict=True))
        cells = [cell for some in found for cell in some]

    FOLDER.mkdir(parents=True, exist_ok=True)
    with (FOLDER / "cells.csv").open("w", newline="") as file:
        csv.writer(file).writerows([trials.Cell._fields, *cells])
    faults = []
    print(verdicts.HEADER)
    for name in names:
        own = [cell for cell in cells if cell.estimator == name]
        print(verdicts.row(own))
        plots.plot(own, FOLDER / f"{name}.png")
        faults += verdicts.faults(own)
    print(f"\nThe plots, and every cell, are in {FOLDER}.", *faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
