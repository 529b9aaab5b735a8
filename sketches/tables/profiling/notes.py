"""A few plain words on what stands out in a column."""

from typing import Any

import numpy as np

from ....columns.arrays import Floats, Integers, Mask
from .times import Choice

KEY, AMBIGUOUS = "probably a key", "day and month are ambiguous"
KEY_TYPES = ("integer", "text", "binary")
_FEWEST_KEYS = 20
_NINES = {float("9" * digits + end) for digits in range(2, 11) for end in ("", ".9", ".99")}
_FAR = 0.45
"""A code for a missing value is alone out there: no other number comes this part of the way."""


def notes_that_apply(
    rows: Any, present: Any, distinct: Any, mixed: Any, may_be_key: Any, times: Choice
) -> dict[str, Any]:
    """The figures are of one column, or are arrays with an entry for each of many groups."""
    notes = {"all null": (rows > 0) & (present == 0)}
    if distinct is not None:
        slack = 3 * (distinct.upper - distinct.value)
        full = (present == rows) & (rows >= _FEWEST_KEYS) & (times.count == 0)
        notes["constant"] = (distinct.upper == 1) & (present > 1)
        notes[KEY] = may_be_key & full & (distinct.value + slack >= present)
    return notes | {
        "mixed types": mixed | times.partly,
        AMBIGUOUS: times.ambiguous,
        "some values are not times": (times.count > 0) & (times.count < present),
    }


def may_be_sentinel(least: float, most: float) -> bool:
    """Returns whether numbers with these extremes could have any of ``sentinel_notes``."""
    return -least in _NINES or most in _NINES


def sentinel_notes(numbers: Floats, bounds: Integers) -> dict[str, Mask]:
    """Returns a note for each code such as -9999, with the groups in which it stands out.

    Group i has ``numbers[bounds[i]:bounds[i + 1]]``, in any order.
    """
    notes, filled = {}, np.diff(bounds) > 0
    starts = bounds[:-1][filled]
    for sign in (-1, 1):
        ends = np.maximum.reduceat(sign * numbers, starts)
        for code in sorted(_NINES.intersection(ends[ends >= 99].tolist())):
            others = np.where(sign * numbers == code, np.nan, sign * numbers)
            applies = filled.copy()
            applies[filled] = np.fmax.reduceat(others, starts) < _FAR * code
            applies[filled] &= ends == code
            notes[f"{sign * code:.12g} looks like a missing value"] = applies
    return notes
