"""How many different values a stream holds (Flajolet, Fusy, Gandouet and Meunier, 2007).

With m = 2**precision registers of a byte each, the standard error rises from 0.71 / sqrt(m) for
small counts to 1.04 / sqrt(m) for large ones, and the interval follows it. Ertl's (2017) estimator
has no bias between the two and needs no tables. Up to m / 8 values the hashes themselves are kept,
and the answer is exact. Any order of adding and merging gives the same bytes. Sketches of different
precisions merge into one of the lower.

BigQuery and DataSketches keep only some bits of each hash, so a small count from their bytes is
nearly exact rather than exact. Once a sparse sketch of BigQuery's is among those merged, the order
decides when the registers take over, and so may change the bytes; the interval holds regardless.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...columns import value_kinds
from ...columns.arrays import Bytes, Hashes, Integers
from ...columns.batch import Batch, Selection, slices_between
from ...columns.hashing import hash_value
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate
from ..core.sizing import DEFAULT_CONFIDENCE, normal_deviations
from ..exchange import bigquery
from ..exchange.datasketches import hll
from ..exchange.datasketches.encodings import UNNAMED, check_hash
from ..exchange.datasketches.hashers import CouponHasher, check_encodings
from ._registers import Registers, update_each
from .register_sketch import RegisterSketch, exact_limit

_BIGQUERY = "bigquery"
_WHOLE = 64
_KIND_CODES = 32
_TOP_COUPON_RANK = 63
_COUPONS = 3 * 2**hll.SLOT_BITS
"""Two coupons are equal with one chance in this many: two ranks agree a third of the time."""
_COUNTED, _IMPORTED, _ROWS_UNKNOWN = range(3)
"""Where the state came from. Less is known of each than of the one before."""


class HyperLogLog(RegisterSketch):
    """Counts distinct values.

    Args:
        error: the relative error to stay within; it chooses the precision.
        confidence: how often the error and the reported interval hold.
        precision: 4 to 24, in place of ``error``. The default, 15, errs by 1.1%. It takes 32 KiB
            of memory, and its registers take 12 kB when stored.
        hash: ``"bigquery"`` by default. To exchange sketches with Apache DataSketches, name the
            other system or its encoding of values, such as ``"spark"``, ``"druid"``, ``"hive"`` or
            ``"datasketches-int32"``. ``"datasketches"`` hashes as that library does by default.
            These take integers, strings and bytes, skip empty strings, and stop at precision 21.

    Example:
        >>> sketch = HyperLogLog(error=0.01)
        >>> sketch.update(["ann", "bob", "ann", None])
        >>> sketch.estimate().value
        2
    """

    __slots__ = ("_hasher", "_kept_bits", "_kinds", "_origin", "hash")
    _KIND = b"HLOG"
    _TELLS_TYPES = _TAKES_RUNS = True
    _PARAMETERS = ("precision", "confidence", "hash")
    _FREE_PARAMETERS = _PARAMETERS  # several names may stand for one hash

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        precision: int | None = None,
        hash: str = _BIGQUERY,
    ) -> None:
        self.hash = check_hash(hash, [_BIGQUERY])
        self._hasher = None if hash == _BIGQUERY else CouponHasher(hash)
        self._kept_bits, self._kinds, self._origin = _WHOLE, value_kinds.NONE, _COUNTED
        most = hll.MOST_LG_K if self._hasher else bigquery.MOST_PRECISION
        super().__init__(error, confidence, precision, least_precision=4, most_precision=most)

    @property
    def rows_known(self) -> bool:
        """False if it holds a sketch that did not record its rows; ``rows`` is then too low."""
        return self._origin != _ROWS_UNKNOWN

    def add(self, value: Any) -> None:
        if self._hasher:
            self.nulls += self._registers.add(self._hasher.of_value(value))
        else:
            self.nulls += self._registers.add(hash_value(value))
            self._kinds = value_kinds.with_value(self._kinds, value)
        self.rows += 1

    def estimate(self) -> Estimate:
        """The number of distinct values, never more than the number of values if that is known."""
        self._check_import(self)
        held = self._registers.held
        if held and self._hasher:
            return self._allow_for_collisions(held, _COUPONS)
        if held and self._is_sparse:
            return self._allow_for_collisions(held, 2**self._kept_bits)
        return super().estimate()

    def to_bigquery(self) -> bytes:
        """The bytes that ``HLL_COUNT.MERGE`` and Beam's ``HllCount`` read; none if it is empty.

        Raises:
            ValueError: if BigQuery could not have made it: the precision is under 10, the hash is
                the other one, or the values were not all 64-bit integers or all strings and bytes.
        """
        if self._hasher:
            raise self._unreadable("BigQuery", _BIGQUERY)
        bigquery.check_writable(self.precision, self._kinds)
        if self._kinds == value_kinds.NONE:
            return b""
        precision, kinds, values = self.precision, self._kinds, self.rows - self.nulls
        if not self._registers.dense:
            # With more bits than usual, ZetaSketch would refuse to merge it with some precisions.
            kept_bits = min(self._kept_bits, bigquery.usual_sparse_precision(precision))
            hashes = self._registers.hashes()
            if sparse := bigquery.write_sparse(precision, kept_bits, kinds, values, hashes):
                return sparse
        return bigquery.write_dense(precision, kinds, values, self._registers.registers())

    @classmethod
    def from_bigquery(cls, data: bytes | None, *, confidence: float = DEFAULT_CONFIDENCE) -> Self:
        """Reads what ``HLL_COUNT.INIT`` or Beam's ``HllCount`` wrote.

        NULL and zero bytes give an empty sketch of the highest precision, which lowers no other's.

        Raises:
            SketchFormatError: if the bytes are malformed, or count a type that BigQuery does not.
        """
        if data is None or data == b"":
            return cls(precision=bigquery.MOST_PRECISION, confidence=confidence)
        contents = bigquery.read(data)
        sketch = cls(precision=contents.precision, confidence=confidence)
        if len(contents.hashes):
            sketch._kept_bits = contents.sparse_precision
            sketch._rebuild()
        sketch._kinds = contents.kinds
        sketch._import(contents.hashes, contents.registers, contents.values)
        return sketch

    def to_datasketches(self) -> bytes:
        """A compact HLL_8 sketch, as Apache DataSketches reads it in any language.

        Raises:
            ValueError: unless the sketch was made with one of DataSketches' hashes.
        """
        if not self._hasher:
            raise self._unreadable("DataSketches", UNNAMED)
        self._check_import(self)
        self._hasher.note_export()
        if self._registers.dense:
            return hll.encode(hll.HllState(self.precision, registers=self._registers.registers()))
        return hll.encode(hll.HllState(self.precision, self._registers.hashes().astype(np.uint32)))

    @classmethod
    def from_datasketches(
        cls, data: bytes, *, hash: str = UNNAMED, confidence: float = DEFAULT_CONFIDENCE
    ) -> Self:
        """Reads an HLL_4, HLL_6 or HLL_8 sketch. ``rows`` is the fewest that could have made it.

        The bytes do not say how their values were encoded, so ``hash`` names their system.

        Raises:
            SketchFormatError: if the bytes are malformed.
        """
        precision, coupons, registers = hll.decode(data)
        sketch = cls(precision=precision, confidence=confidence, hash=check_hash(hash))
        sketch._import(np.array([] if coupons is None else coupons, np.uint64), registers, 0)
        return sketch

    def _import(self, hashes: Hashes, registers: Bytes | None, values: int) -> None:
        """Fills an empty sketch. Too few ``values`` mean that their number was not recorded."""
        self._registers.update(hashes)
        if registers is not None and registers.any():
            self._registers.load(registers)
        fewest = len(hashes) if registers is None else int(np.count_nonzero(registers))
        if fewest:
            self.rows = max(values, fewest)
            self._origin = _IMPORTED if values >= fewest else _ROWS_UNKNOWN

    def _value_types(self, column: str | None) -> set[str]:
        known = {
            value_kinds.NONE: set(),
            value_kinds.STRINGS: {"text"},
            value_kinds.OTHERS: {"other"},
        }
        return known.get(self._kinds, {"number"})

    def _unreadable(self, reader: str, needed: str) -> ValueError:
        return ValueError(
            f'{reader} cannot read a sketch made with hash="{self.hash}"; '
            f'count the values again with hash="{needed}"'
        )

    def _check_alike(self, other: Any) -> None:
        super()._check_alike(other)
        if self._hasher and other._hasher:
            check_encodings(self, other)
        else:
            self._check_same("hash", other)

    def _check_import(self, other: Self) -> None:
        """Refuses an import in ``other`` that has our values in another encoding."""
        if self._hasher and self._hasher.doubts(other.hash, other.rows_known):
            if other._registers.dense:
                self._hasher.check_registers(other._registers.registers())
            else:
                self._hasher.check_coupons(other._registers.hashes())

    def _allow_for_collisions(self, held: int, buckets: int) -> Estimate:
        """Linear counting (Whang, Vander-Zanden and Taylor, 1990)."""
        load = -math.log1p(-held / buckets)
        count, deviations = buckets * load, normal_deviations(self.confidence)
        spread = deviations * math.sqrt(buckets * max(math.expm1(load) - load, 0))
        # Collisions are few and so nearly Poisson, whose upper tail is longer than the normal's.
        upper = math.ceil(count + spread + deviations**2 / 6)
        most = self._most()
        count = min(count, most)
        lower = max(math.floor(count - spread), held)
        return Estimate(round(count), lower, min(upper, most), self.confidence)

    @property
    def _is_sparse(self) -> bool:
        """Whether it keeps as few bits of each hash as a sparse sketch of BigQuery's."""
        return self._kept_bits < _WHOLE

    @property
    def _exact_limit(self) -> int:
        # BigQuery stays sparse up to this many bytes, and an entry takes one at least.
        if self._is_sparse:
            return (3 << self.precision) // 4
        return exact_limit(self.precision)

    def _empty(self) -> Self:
        # Many keys make many sketches, and these parameters have been checked already.
        sketch = object.__new__(type(self))
        sketch.rows = sketch.nulls = 0
        sketch.precision, sketch.confidence = self.precision, self.confidence
        sketch.hash, sketch._hasher = self.hash, self._hasher and CouponHasher(self.hash)
        sketch._kept_bits, sketch._kinds, sketch._origin = _WHOLE, value_kinds.NONE, _COUNTED
        sketch._registers = sketch._new_registers()
        return sketch

    def _new_registers(self) -> Registers:
        coupons = self._hasher is not None
        return Registers(self.precision, self._exact_limit, self._kept_bits, coupons)

    def _fewest(self, raised: int) -> int:
        return super()._fewest(raised) if self._origin == _COUNTED else raised

    def _most(self) -> int:
        return super()._most() if self.rows_known else 2**64

    def _top_rank(self) -> int:
        return _TOP_COUPON_RANK if self._hasher else super()._top_rank()

    def _absorb(self, batch: Batch) -> None:
        super()._absorb(batch)
        if not self._hasher:
            self._kinds = batch.join_kinds(self._kinds)

    def _absorb_runs(self, sketches: Sequence[Self], batch: Batch, bounds: Integers) -> None:
        if self._hasher:
            super()._absorb_runs(sketches, batch, bounds)
            return
        nulls = update_each([each._registers for each in sketches], batch.hashes, bounds).tolist()
        for sketch, rows, own in zip(sketches, slices_between(bounds), nulls, strict=True):
            sketch.rows += rows.stop - rows.start
            sketch.nulls += own
            if batch.join_kinds(sketch._kinds) != sketch._kinds:
                sketch._kinds = Selection(batch, rows).join_kinds(sketch._kinds)

    def _hashes(self, batch: Batch) -> Hashes:
        return self._hasher.of_batch(batch) if self._hasher else batch.hashes

    def _merge(self, other: Self) -> None:
        if other._kept_bits < self._kept_bits:
            self._kept_bits = other._kept_bits
            self.precision = min(self.precision, other.precision)
            self._rebuild()
        super()._merge(other)
        self._kinds |= other._kinds
        self._origin = max(self._origin, other._origin)
        if self._hasher and other._hasher:
            self._hasher.merge(other._hasher)
            self.hash = self._hasher.name

    def _version(self) -> int:
        return max(self._hasher.version if self._hasher else 1, super()._version())

    def _write(self, writer: Writer) -> None:
        writer.uint(self._origin * _KIND_CODES + self._kinds)
        if self._origin != _COUNTED:
            writer.uint(self._kept_bits)
        super()._write(writer)
        if self._hasher:
            self._hasher.write(writer)

    def _read(self, reader: Reader) -> None:
        self._origin, self._kinds = divmod(reader.uint(), _KIND_CODES)
        kept_bits = _WHOLE if self._origin == _COUNTED else reader.uint()
        require(self._kinds in bigquery.KINDS, "its kinds of value are unknown")
        require(self._origin <= _ROWS_UNKNOWN, "its origin is unknown")
        if kept_bits != _WHOLE:
            possible = self.precision <= kept_bits <= bigquery.MOST_SPARSE_PRECISION
            require(possible and not self._hasher, "its sparse precision is out of range")
            self._kept_bits = kept_bits
            self._rebuild()
        super()._read(reader)
        if self._hasher:
            self._hasher.read(reader)

    def _check_hashes(self, hashes: Hashes) -> None:
        super()._check_hashes(hashes)
        if self._hasher:
            ranks = hashes >> hll.SLOT_BITS
            require(((ranks > 0) & (ranks <= _TOP_COUPON_RANK)).all(), "a coupon is out of range")

    def _guess(self, histogram: list[int]) -> float:
        return _count_from(histogram, self.precision, self._top_rank())

    def _error_at(self, precision: int, load: float = math.inf) -> float:
        # The estimate's logarithm is close to normal; few registers spread it a little more.
        registers = 2**precision
        # The variance starts at linear counting's 1 / 2, and nears its limit as 1.04**2 - 1 / load.
        # This curve joins the two, and lies just above the true one between them.
        variance = 1.04**2 - (load**1.5 + 2.4) ** (-2 / 3)
        deviation = math.sqrt(variance) / math.sqrt(registers) * (1 + 1 / registers)
        return math.expm1(normal_deviations(self.confidence) * deviation)


def _count_from(histogram: list[int], precision: int, top_rank: int) -> float:
    """Ertl's improved estimator, from how many registers hold each rank."""
    registers = 2**precision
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
