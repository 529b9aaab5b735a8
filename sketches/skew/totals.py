"""What the sketches of moments do alike with a tally: sum its powers, store it and check it."""

import math

import numpy as np

from ..core.arrays import Floats, Hashes
from ..core.envelope import Reader, Writer, require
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
    if (ours != np.rint(ours)).any() or (theirs != np.rint(theirs)).any():
        return math.fsum((ours * theirs).tolist())
    products = ours * theirs
    if np.abs(products).sum() < 2**53:
        return int(products.sum())
    return sum(int(a) * int(b) for a, b in zip(ours.tolist(), theirs.tolist(), strict=True))


def write_tally(writer: Writer, tally: Tally) -> None:
    for column in tally.columns():
        writer.array(column)


def read_tally(reader: Reader, most_values: int) -> tuple[Hashes, Floats]:
    hashes, totals = reader.array(np.uint64), reader.array(float)
    require(len(hashes) == len(totals) <= most_values, "it has the wrong number of totals")
    require(hashes.all() and (hashes[1:] > hashes[:-1]).all(), "its hashes are out of order")
    return hashes, totals


def read_counts(reader: Reader, most_values: int, values: int) -> tuple[Hashes, Floats]:
    """A tally of a stream of so many ``values``, which had no weights."""
    hashes, counts = read_tally(reader, most_values)
    require(((counts >= 1) & (counts <= values)).all(), "a count is out of range")
    return hashes, counts
