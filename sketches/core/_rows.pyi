from .arrays import Floats, Hashes, Integers

def group_rows(hashes: Hashes) -> tuple[Integers, Integers]:
    """``(order, bounds)``: group g is rows ``order[bounds[g]:bounds[g + 1]]``, in row order.

    Groups are numbered as they first appear. There must be fewer than 2**31 rows.
    """

def scan_numbers(numbers: Floats) -> tuple[int, float, float]:
    """How many are not NaN, the least and the most."""
