from ...columns.arrays import Bytes, Floats, Hashes, Integers, Mask

def count_ranks(
    hashes: Hashes, bounds: Integers, groups: Integers, precision: int
) -> tuple[Integers, Integers]:
    """For some groups, how many of HyperLogLog's registers hold each rank, and their values."""

def count_distinct(
    hashes: Hashes, bounds: Integers, most: int, enough: Bytes
) -> tuple[Integers, Integers]:
    """Each group's distinct values, up to ``most``, and all its values.

    The groups that are known to have ``enough`` are not read, and their values are not counted.
    """

def tally(
    hashes: Hashes, weights: Floats | None, bounds: Integers
) -> tuple[Integers, Floats, Integers, Integers]:
    """Each entry's first row and total, the bounds of each group's entries, and its values."""

def heaviest(
    totals: Floats, bounds: Integers, numbers: Floats | None, offsets: Integers, data: Bytes, k: int
) -> tuple[Integers, Integers, Mask]:
    """Each group's first ``k`` entries, their bounds, and where a tie could not be broken.

    ``offsets`` and ``data`` hold the entries' canonical encodings.
    """
