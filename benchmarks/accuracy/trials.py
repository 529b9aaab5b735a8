"""Running the trials of one stream shape and length, and summing them up."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .estimators import ESTIMATORS
from .peers import PEERS
from .streams import Stream

CONFIDENCE = 0.95


class Cell(NamedTuple):
    estimator: str
    shape: str
    merged: bool
    rows: int
    trials: int
    inexact: int
    """How many of the answers did not claim to be exact."""
    held: int
    promised: float
    """The mean of the confidences that the answers stated."""
    bias: float
    rms: float
    width: float
    needed: float
    """The width of the shortest interval about the estimate that held 95% of the truths."""
    size: float
    their_bias: float = math.nan
    their_rms: float = math.nan
    their_size: float = math.nan

    @property
    def excess(self) -> float:
        return self.width / self.needed if self.needed else math.nan


def run(names: Sequence[str], shape: str, rows: int, trials: int) -> list[Cell]:
    found = collections.defaultdict(list)
    for trial in range(trials):
        stream = Stream(shape, rows, trial)
        for name in names:
            for merged in (False, True)[: 1 + ESTIMATORS[name].merges]:
                estimate, truth, scale, size = ESTIMATORS[name].trial(stream, merged)
                theirs = PEERS[name](stream, merged) if name in PEERS else (math.nan, math.nan)
                found[name, merged].append((*estimate, truth, scale, size, *theirs))
    return [
        _cell(name, shape, merged, rows, *np.array(outcomes, float).T)
        for (name, merged), outcomes in found.items()
    ]


def _cell(name: str, shape: str, merged: bool, rows: int, *columns: np.ndarray) -> Cell:
    value, lower, upper, confidence, truth, scale, size, their_value, their_size = columns
    errors, theirs = (value - truth) / scale, (their_value - truth) / scale
    rounding = 1e-12 * np.abs(truth)
    return Cell(
        *(name, shape, merged, rows, len(errors)),
        inexact=int((lower < upper).sum()),
        held=int(((lower - rounding <= truth) & (truth <= upper + rounding)).sum()),
        promised=confidence.mean(),
        bias=errors.mean(),
        rms=math.sqrt((errors**2).mean()),
        width=((upper - lower) / scale).mean(),
        needed=_shortest(errors),
        size=size.mean(),
        their_bias=theirs.mean(),
        their_rms=math.sqrt((theirs**2).mean()),
        their_size=their_size.mean(),
    )


def _shortest(errors: np.ndarray) -> float:
    ordered, inside = np.sort(errors), math.ceil(CONFIDENCE * len(errors))
    lows, highs = ordered[: len(errors) - inside + 1], ordered[inside - 1 :]
    return float((np.maximum(highs, 0) - np.minimum(lows, 0)).min())
