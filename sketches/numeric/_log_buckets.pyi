from ...columns.arrays import Floats, Hashes, Integers

class Buckets:
    """The buckets that hold something. A key is twice a bucket's index, plus 1 if it is negative.

    The scale is lowered whenever there are more than ``most``.
    """

    below: int
    zeros: int
    above: int
    """With ``below``, the counts of the infinities."""
    whole: bool
    """Whether no number has had a fraction."""
    def __init__(self, scale: int, most: int) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def scale(self) -> int: ...
    def add(self, number: float) -> None: ...
    def update(self, numbers: Floats, counts: Integers | None = None) -> None: ...
    def update_sorted(self, numbers: Floats) -> None:
        """Takes in numbers that are in order, with no NaN, in time that grows with the buckets."""
    def merge(self, other: Buckets) -> None: ...
    def absorb(self, keys: Integers, counts: Hashes, scale: int) -> None:
        """Adds another histogram's buckets, at the lower of the two scales."""
    def ranges(self, zero_threshold: float) -> tuple[Floats, Floats, Hashes]:
        """The lows and highs of closed intervals, in no order, and how many numbers each holds."""
    def filled(self) -> tuple[Integers, Hashes]:
        """The keys in order, and their counts."""

def exact_sum(numbers: Floats) -> int:
    """Of the finite numbers, in units of 2**-1074."""
