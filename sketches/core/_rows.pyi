from .arrays import Bytes, Floats, Hashes, Integers, Offsets

def group_rows(hashes: Hashes) -> tuple[Integers, Integers]:
    """``(order, bounds)``: group g is rows ``order[bounds[g]:bounds[g + 1]]``, in row order.

    Groups are numbered as they first appear. There must be fewer than 2**31 rows.
    """

def scan_numbers(numbers: Floats) -> tuple[int, float, float]:
    """How many are not NaN, the least and the most."""

def tag_strings(offsets: Offsets, data: Bytes, tag: int, rows: Integers) -> tuple[Integers, Bytes]:
    """The offsets and bytes of some rows' canonical encodings."""
