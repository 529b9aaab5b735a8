from ....columns.arrays import Floats, Integers, Mask

BULK: tuple[float, float]
"""The quantiles that the even bins must cover."""

def inner_edges(counts: Integers, marks: list[Floats], whole: Mask) -> tuple[Integers, Floats]:
    """Returns how many inner edges each of some histograms has, and those edges end to end.

    ``marks`` has each histogram's least number, those at ``BULK``, and its greatest.
    """
