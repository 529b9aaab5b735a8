"""The table of results, and what in them would be a broken promise."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import binom

from .estimators import ESTIMATORS
from .trials import Cell

HEADER = (
    "| Estimator | Error relative to | Bias | RMS error, one pass and merged | Intervals that "
    "held | Width over that needed, median and most | Bytes | DataSketches' RMS error, and bytes |"
    "\n|---|---|---|---|---|---|---|---|"
)
_ENOUGH = 100  # trials, to tell what width was needed
_BY_CHANCE = 1e-5
"""There are over a thousand cells, so one must be this unlikely to count as a fault."""


def row(cells: Sequence[Cell]) -> str:
    """Only the cells in which no answer was exact count, as the others would flatter it."""
    name, cells = cells[0].estimator, [cell for cell in cells if cell.inexact == cell.trials]
    trials = sum(cell.trials for cell in cells)
    bias = sum(cell.bias * cell.trials for cell in cells) / trials
    held = sum(cell.held for cell in cells) / trials
    excess = [cell.excess for cell in cells if cell.needed and cell.trials >= _ENOUGH] or [math.nan]
    widest = float(f"{max(excess):.3g}")
    theirs = max(cell.their_size for cell in cells)
    peer = "" if math.isnan(theirs) else f"{_both(cells, 'their_rms')}; {theirs:,.0f}"
    return (
        f"| `{name}` | {ESTIMATORS[name].relative_to} | {bias:+.2%} | {_both(cells, 'rms')} "
        f"| {held:.1%} | {np.median(excess):.2f}, {widest:,g} "
        f"| {max(cell.size for cell in cells):,.0f} | {peer} |"
    )


def faults(cells: Sequence[Cell]) -> Iterator[str]:
    name = cells[0].estimator
    for cell in cells:
        if binom.cdf(cell.held, cell.trials, cell.promised) < _BY_CHANCE:
            how = "merged" if cell.merged else "in one pass"
            where = f"{cell.rows:,} {cell.shape} rows {how}"
            yield f"{name} held {cell.held} of {cell.trials} on {where}"
    for merged in (False, True):  # the two see the same streams, so they are not pooled
        pool = [cell for cell in cells if cell.merged == merged and cell.inexact == cell.trials]
        held, trials = sum(cell.held for cell in pool), sum(cell.trials for cell in pool)
        promised = min((cell.promised for cell in pool), default=0)
        if binom.cdf(held, trials, promised) < _BY_CHANCE:
            yield f"{name} held {held:,} of {trials:,} in all"
    if name == "HyperLogLog":
        merged = [cell for cell in cells if cell.merged and cell.inexact == cell.trials]
        noise = 3 / math.sqrt(sum(cell.trials for cell in merged))
        if _rms(merged, "rms") > _rms(merged, "their_rms") * (1 + noise):
            yield "merged, HyperLogLog is less accurate than DataSketches'"


def _both(cells: Sequence[Cell], figure: str) -> str:
    ways = ([cell for cell in cells if cell.merged == merged] for merged in (False, True))
    return ", ".join(f"{_rms(way, figure):.2%}" for way in ways if way)


def _rms(cells: Sequence[Cell], figure: str) -> float:
    squares = [getattr(cell, figure) ** 2 for cell in cells]
    return math.sqrt(np.average(squares, weights=[cell.trials for cell in cells]))
