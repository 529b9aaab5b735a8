"""How many different values a stream holds (Flajolet, Fusy, Gandouet and Meunier, 2007).

With m = 2**precision registers of a byte each, the standard error is 1.04 / sqrt(m) at every size:
Ertl's (2017) estimator has no bias between small and large counts and needs no tables. Up to m / 8
values the hashes themselves are kept, and the answer is exact. Any order of adding and merging
gives the same bytes.
"""

import math
from typing import Any, Self

import numpy as np

from ..core._hashing import hash_value
from ..core.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly
from ..core.sizing import DEFAULT_CONFIDENCE, check_fraction, choose_size, normal_deviations
from ..core.sketch import Sketch
from ._registers import Registers


class HyperLogLog(Sketch):
    """Counts distinct values.

    Args:
        error: the relative error to stay within; it chooses the precision.
        confidence: how often the error and the reported interval hold.
        precision: 4 to 24, in place of ``error``. The default, 15, takes 32 KiB and errs by 1.1%.
    """

    __slots__ = ("_registers", "confidence", "precision")
    _KIND = b"HLOG"
    _PARAMETERS = ("precision", "confidence")
    _ORDER_FREE = True

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        precision: int | None = None,
    ) -> None:
        super().__init__()
        self.confidence = check_fraction("confidence", confidence)
        self.precision = choose_size(
            "precision", precision, error, self._error_at, default=15, least=4, most=24
        )
        self._registers = Registers(self.precision, self._exact_limit)

    @property
    def error(self) -> float:
        """The relative error that holds with probability ``confidence``."""
        return self._error_at(self.precision)

    def add(self, value: Any) -> None:
        self.nulls += self._registers.add(hash_value(value))
        self.rows += 1

    def estimate(self) -> Estimate:
        """The number of distinct values, never more than the number of values."""
        if not self._registers.dense:
            return exactly(self._registers.held)
        count = _count_from(np.bincount(self._registers.registers()).tolist(), self.precision)
        least, most = self._exact_limit + 1, self.rows - self.nulls
        count, spread = min(max(count, least), most), 1 + self.error
        return Estimate(
            round(count),
            max(math.floor(count / spread), least),
            min(math.ceil(count * spread), most),
            self.confidence,
        )

    @property
    def _exact_limit(self) -> int:
        """As many hashes as fit in the registers' bytes."""
        return max(2**self.precision // 8, 16)

    def _error_at(self, precision: int) -> float:
        # The estimate's logarithm is close to normal; few registers spread it a little more.
        registers = 2**precision
        deviation = 1.04 / math.sqrt(registers) * (1 + 1 / registers)
        return math.expm1(normal_deviations(self.confidence) * deviation)

    def _absorb(self, batch: Batch) -> None:
        self.nulls += self._registers.update(batch.hashes)
        self.rows += batch.size

    def _merge(self, other: Self) -> None:
        self._registers.merge(other._registers)

    def _write(self, writer: Writer) -> None:
        dense = self._registers.dense
        writer.uint(dense)
        writer.array(self._registers.registers() if dense else self._registers.hashes())

    def _read(self, reader: Reader) -> None:
        values = self.rows - self.nulls
        if reader.uint():
            registers = reader.array(np.uint8)
            require(registers.max() <= 65 - self.precision, "a register is out of range")
            require(values > self._exact_limit, "it has registers but too few values")
            self._registers.load(registers)
        else:
            hashes = reader.array(np.uint64)
            require(len(hashes) <= min(self._exact_limit, values), "it has too many hashes")
            self._registers.update(hashes)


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
