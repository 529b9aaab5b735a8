"""What kinds of character a column's text has.

A column of few values needs no more than its counts. For the others, a profile looks at one value
in 32, chosen by its hash, so that every split of the rows gives the same sample.
"""

import string
from typing import Any

import numpy as np
import pyarrow as pa

from ....columns.arrays import Floats, Hashes, Integers, Mask, string_buffers
from ....columns.batch import Batch
from ....columns.hashing import encode_value, hash_value
from ...core.envelope import Reader, Writer, require
from ._shapes import count_masks

SHAPES = (
    "with capital letters",
    "with lower-case letters",
    "with digits",
    "with punctuation",
    "with spaces",
    "with characters outside ASCII",
    "with a space at either end",
)
_MEMBERS = (
    string.ascii_uppercase.encode(),
    string.ascii_lowercase.encode(),
    string.digits.encode(),
    string.punctuation.encode(),
    string.whitespace.encode(),
    bytes(range(128, 256)),
)
_BITS = np.array(
    [sum(1 << bit for bit, each in enumerate(_MEMBERS) if byte in each) for byte in range(256)],
    np.uint8,
)
ONE_IN = 32


def is_sampled(hashes: Hashes) -> Mask:
    return hashes.astype(np.uint8) & (ONE_IN - 1) == 0


def count_shapes(encodings: pa.Array, weights: Floats | Integers | None = None) -> Integers:
    """Returns how many ``large_binary`` encodings are text, and how many have each shape."""
    doubles = None if weights is None else weights.astype(float)
    return count_masks(*string_buffers(encodings), _BITS, doubles)


class Shapes:
    """``counts`` has the sampled strings, and then those of them that have each of ``SHAPES``."""

    __slots__ = ("counts",)

    def __init__(self) -> None:
        self.counts: Integers = np.zeros(1 + len(SHAPES), np.int64)

    def add(self, value: Any) -> None:
        if isinstance(value, str) and not hash_value(value) % ONE_IN:
            self.counts += count_shapes(pa.array([encode_value(value)], pa.large_binary()))

    def absorb(self, batch: Batch, counts: Integers | None) -> None:
        """Takes in a batch, or a tally's values."""
        if (lengths := batch.lengths) is None:
            return
        rows = np.flatnonzero(is_sampled(batch.hashes))
        if len(rows := rows[lengths[rows] >= 0]):
            weights = None if counts is None else counts[rows]
            self.counts += count_shapes(batch.encodings(rows), weights)

    def merge(self, other: "Shapes") -> None:
        self.counts += other.counts

    def write(self, writer: Writer) -> None:
        for count in self.counts.tolist()[: None if self.counts[0] else 1]:
            writer.uint(count)

    def read(self, reader: Reader, values: int) -> None:
        sampled = reader.uint()
        counts = [sampled, *(reader.uint() if sampled else 0 for _ in SHAPES)]
        require(max(counts) == sampled <= min(values, 2**62), "a column's shapes do not add up")
        self.counts = np.array(counts)
