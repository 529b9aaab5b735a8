"""What the sketches of moments do alike with a tally: sum its powers, store it and check it."""

import math

import numpy as np

from ..core.arrays import Floats, Hashes
from ..core.envelope import Reader, Writer, ascends, every, require
from ._tally import Tally

HIGHEST_ORDER = 200
"""Past this a moment may have more digits than Python will print."""


def power_sum(counts: Floats, order: int) -> int:
    """The sum of whole counts, each to the power ``order``, with no rounding."""
    sizes, repeats = np.unique(counts, return_counts=True)
    pairs = zip(sizes.tolist(), repeats.tolist(), strict=True)
    return sum(int(size) ** order * repeat for size, repeat in pairs)


def dot(ours: Floats, theirs: Floats) -> float:
    """The inner product; an unrounded int if all the entries are whole."""
    products = ours * theirs
    if _has_fractions(ours) or (theirs is not ours and _has_fractions(theirs)):
        return math.fsum(products.tolist())
    if np.abs(products).sum() < 2**53:
        return int(products.sum())
    return sum(int(a) * int(b) for a, b in zip(ours.tolist(), theirs.tolist(), strict=True))


def _has_fractions(numbers: Floats) -> bool:
    return bool(np.count_nonzero(numbers != np.rint(numbers)))


def write_tally(writer: Writer, tally: Tally) -> None:
    for column in tally.columns():
        writer.array(column)


def read_tally(reader: Reader, most_values: int) -> tuple[Hashes, Floats]:
    hashes, totals = reader.array(np.uint64), reader.array(float)
    require(len(hashes) == len(totals) <= most_values, "it has the wrong number of totals")
    require(ascends(hashes) and (not len(hashes) or hashes[0]), "its hashes are out of order")
    return hashes, totals


def read_counts(reader: Reader, most_values: int, values: int) -> tuple[Hashes, Floats]:
    """A tally of a stream of so many ``values``, which had no weights."""
    hashes, counts = read_tally(reader, most_values)
    require(every((counts >= 1) & (counts <= values)), "a count is out of range")
    return hashes, counts
