"""How many different values a stream holds (Flajolet, Fusy, Gandouet and Meunier, 2007).

With m = 2**precision registers of a byte each, the standard error is 1.04 / sqrt(m) at every size:
Ertl's (2017) estimator has no bias between small and large counts and needs no tables. Up to m / 8
values the hashes themselves are kept, and the answer is exact. Any order of adding and merging
gives the same bytes.
"""

import math

from ..core.sizing import DEFAULT_CONFIDENCE, normal_deviations
from .register_sketch import RegisterSketch


class HyperLogLog(RegisterSketch):
    """Counts distinct values.

    Args:
        error: the relative error to stay within; it chooses the precision.
        confidence: how often the error and the reported interval hold.
        precision: 4 to 24, in place of ``error``. The default, 15, takes 32 KiB and errs by 1.1%.
    """

    __slots__ = ()
    _KIND = b"HLOG"
    _PARAMETERS = ("precision", "confidence")

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        precision: int | None = None,
    ) -> None:
        super().__init__(error, confidence, precision, least_precision=4)

    def _guess(self, histogram: list[int]) -> float:
        return _count_from(histogram, self.precision)

    def _error_at(self, precision: int) -> float:
        # The estimate's logarithm is close to normal; few registers spread it a little more.
        registers = 2**precision
        deviation = 1.04 / math.sqrt(registers) * (1 + 1 / registers)
        return math.expm1(normal_deviations(self.confidence) * deviation)


def _count_from(histogram: list[int], precision: int) -> float:
    """Ertl's improved estimator, from how many registers hold each rank."""
    registers, top_rank = 2**precision, 65 - precision
    histogram = histogram + [0] * (top_rank + 1 - len(histogram))
    weight = registers * _tau(1 - histogram[top_rank] / registers)
    for rank in range(top_rank - 1, 0, -1):
        weight = (weight + histogram[rank]) / 2
    empty = histogram[0] / registers
    weight += registers * _sigma(empty)
    # The reciprocal of a noisy sum is high: by 0.5 / m while registers are empty, 1.079 / m later.
    bias = 1 + (1.079 - 0.579 * empty) / registers
    return registers**2 / (2 * math.log(2) * weight * bias) if weight else math.inf


def _sigma(share: float) -> float:
    """What the empty registers would have added, had ranks gone below one."""
    if share == 1:
        return math.inf
    total, factor, before = share, 1.0, -1.0
    while total != before:
        share *= share
        before, total, factor = total, total + share * factor, 2 * factor
    return total


def _tau(share: float) -> float:
    """What the full registers would have added, had the hash had more bits."""
    if share in (0, 1):
        return 0.0
    total, factor, before = 1 - share, 1.0, -1.0
    while total != before:
        share, factor = math.sqrt(share), factor / 2
        before, total = total, total - (1 - share) ** 2 * factor
    return total / 3
