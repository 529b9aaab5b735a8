import numpy as np
from numpy.typing import NDArray

from .arrays import Bytes, Hashes, Integers, Offsets

class GroupTable:
    """Numbers groups as they are first seen. There must be fewer than 2**31 rows."""

    groups: int
    rows: int

    def __init__(self, expected: int = 0) -> None:
        """It starts with room for so many groups."""
    def number(
        self, hashes: Hashes, sizes: Integers | None = None
    ) -> tuple[NDArray[np.int32], Integers]:
        """Each entry's group, and the entries that began one. One of no rows may be in none, -1."""

def count_rows(numbers: NDArray[np.int32], sizes: Integers | None, totals: Integers) -> None:
    """Adds the rows to their groups' totals."""

def scatter_words(
    source: Bytes,
    width: int,
    numbers: NDArray[np.int32],
    sizes: Integers | None,
    cursors: NDArray[np.int32],
    target: Bytes,
) -> None:
    """Copies words of 1, 2, 4, 8 or 16 bytes to their groups' cursors, and advances those."""

def count_bytes(
    offsets: Offsets, numbers: NDArray[np.int32], sizes: Integers | None, totals: Integers
) -> None:
    """Adds the strings' lengths to their groups' totals."""

def scatter_strings(
    offsets: Offsets,
    data: Bytes,
    numbers: NDArray[np.int32],
    sizes: Integers | None,
    cursors: Integers,
    starts: Offsets,
    target: Bytes,
) -> None:
    """Copies counted strings. A cursor is a group's next row, its next byte and its last's end."""

def group_rows(hashes: Hashes) -> tuple[Integers, Integers]:
    """``(order, bounds)``: group g is rows ``order[bounds[g]:bounds[g + 1]]``, in row order.

    Groups are numbered as they first appear. There must be fewer than 2**31 rows.
    """
