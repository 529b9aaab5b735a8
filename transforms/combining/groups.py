"""What a worker holds of many keys: rows for the small groups, and sketches for the large ones."""

import collections
import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...columns import values
from ...columns.arrays import Integers, Mask
from ...columns.frame import Columns
from ...columns.value_column import Values
from ...sketches import Sketch
from ...sketches.core import in_transit
from ...sketches.core.result_columns import take
from ...sketches.grouped.accumulator import GroupsAccumulator
from ...sketches.grouped.result_batch import ResultBatch
from ..inputs.keys import key_bytes, pack_key, unpack_key
from .combine_fn import SketchFn, count_rows
from .numbered_rows import ArrangedRows, NumberedRows
from .pieces import Piece

_SMALLEST_SLICE = 256
"""Feeding a sketch costs microseconds, so fewer rows than this stay rows even if it exists."""
_USUAL_VALUE_BYTES = 256
"""A row of longer values counts as several, so that they do not all wait for the shuffle."""
_BULK_ROWS = 1 << 20
"""Among so many rows, a sketch may take its own in bulk: its state differs, but not its bounds."""
_FEW_KEYS, _PATIENCE = 64, 4
"""A sketch of values takes milliseconds to send and merge, so one of many keys waits longer."""
_MOST_COUNTED_KEYS = 1 << 16
_SKETCH_OVERHEAD = 600  # bytes
_SETTLED_ROWS = 4096
_PAIRS_A_BATCH = 64


def partition_of(hashes: Any, partitions: int) -> Any:
    return (hashes >> 48) % partitions


@dataclasses.dataclass(slots=True)
class Held:
    """A key's sketch."""

    hash: int
    key: bytes
    """As ``unpack_key`` takes it."""
    sketch: Sketch
    nbytes: int = 0
    measure_at: int = 0
    """At how many rows its size is measured again."""
    in_bulk: bool = False
    """Whether it began among ``_BULK_ROWS``. The rows that it meets after the shuffle are told."""


class Groups:
    """A key gets a sketch once it has had ``fewest_rows``, and they are larger than a sketch."""

    def __init__(self, fn: SketchFn, by: Columns, fewest_rows: int, measures: bool = True) -> None:
        self._fn, self._by, self._fewest_rows, self._measures = fn, by, fewest_rows, measures
        self._rows: dict[Any, NumberedRows] = {}
        """By their schema."""
        self.sketches: dict[int, Held] = {}
        self.row_bytes = self.sketch_bytes = 0
        self.fed_rows = self.fed_groups = 0
        """In the latest ``fold``."""
        self.elements = 0
        """How many were added straight to their sketches."""
        self._in_bulk, self._last_groups = False, 0
        self._rows_seen: collections.Counter[int] = collections.Counter()

    def add(self, piece: Piece) -> int:
        """Returns how many bytes the rows take."""
        if not len(piece.hashes):
            return 0
        if (schema := piece.schema()) not in self._rows:
            self._rows[schema] = NumberedRows(piece.layout, 0 if self._rows else self._last_groups)
        self.row_bytes += (growth := self._rows[schema].add(piece))
        return growth

    def count_keys(self) -> int:
        """A key is counted for its sketch and for each schema of its rows."""
        return len(self.sketches) + sum(rows.table.groups for rows in self._rows.values())

    def add_sketch(self, sent: Held) -> None:
        self._in_bulk |= sent.in_bulk
        held = self.sketches.setdefault(sent.hash, sent)
        if held is sent:
            self.sketch_bytes += held.nbytes
        else:
            held.sketch.merge(sent.sketch)
            self._measure(held)

    def add_element(self, hash: int, key: Any, element: Any) -> int:
        """Adds any element to its key's sketch, and returns by how many bytes that grew."""
        held = self.sketches.get(hash) or self._new(hash, key_bytes(pack_key(key)))
        self._fn.add_input(held.sketch, element)
        self.elements += 1
        return self._measure(held)

    def take_sketches(self, partitions: int) -> dict[int, list[Held]]:
        """Gives up the sketches, by partition."""
        taken: dict[int, list[Held]] = {}
        for held in self.sketches.values():
            taken.setdefault(partition_of(held.hash, partitions), []).append(held)
        self.sketches, self.sketch_bytes = {}, 0
        return taken

    def fold(self, partitions: int, *, last: bool = False) -> Iterator[tuple[int, Piece]]:
        """Feeds the large groups to their sketches, and gives up the other rows by partition."""
        if last:  # rows that have left are no reason to begin a sketch that no more will reach
            self._rows_seen.clear()
        self.row_bytes = self.fed_rows = self.fed_groups = 0
        while self._rows:
            yield from self._fold(self._rows.popitem()[1], partitions)

    def answers(self) -> Iterator[ResultBatch]:
        """Every key's result. Nothing is held afterwards."""
        pairs = []
        if self._rows:
            numbered, mixed = self._rows_of_one_layout()
            unanswered = np.ones(numbered.table.groups, bool)
            if isinstance(self._fn, GroupsAccumulator) and (
                self._fn._saves or not self._fn._keeps_sketches()
            ):
                unanswered = np.isin(numbered.hashes, np.fromiter(self.sketches, np.uint64))
            rows = ArrangedRows(numbered, unanswered.view(np.uint8), mixed)
            unanswered = np.sort(unanswered)
            if count := int(np.count_nonzero(~unanswered)):
                batch, unanswered[:count] = self._answer_exactly(rows, count)
                yield batch
            others = np.flatnonzero(unanswered)
            frames = rows.frames(others, in_bulk=self._in_bulk)
            for (hash, key), frame in zip(self._keys(rows, others), frames, strict=True):
                held = self.sketches.pop(hash, None)
                sketch = held.sketch if held else self._fn.create_accumulator()
                self._fn._add_rows(sketch, frame)
                pairs.append((unpack_key(key), self._fn.extract_output(sketch)))
                if len(pairs) == _PAIRS_A_BATCH:
                    yield ResultBatch(self._by, pairs=pairs)
                    pairs = []
        for held in self.take_sketches(1).get(0, ()):
            pairs.append((unpack_key(held.key), self._fn.extract_output(held.sketch)))
        if pairs:
            yield ResultBatch(self._by, pairs=pairs)

    def _rows_of_one_layout(self) -> tuple[NumberedRows, bool]:
        """Gives up the most common rows, and says if their schemas differ. Others feed sketches."""
        every, self._rows = list(self._rows.values()), {}
        if len(every) == 1:
            return every[0], False
        sizes = collections.Counter[Any]()
        for rows in every:
            sizes[rows.layout] += rows.nbytes
        joined = NumberedRows(sizes.most_common(1)[0][0])
        for rows in every:
            if rows.layout == joined.layout:
                joined.add(ArrangedRows(rows).piece(slice(0, rows.table.groups)))
            else:
                self._feed(ArrangedRows(rows))
        return joined, True

    def _feed(self, rows: ArrangedRows, first: int = 0) -> int:
        """Adds the groups from ``first`` on to their sketches. Returns the bytes of the largest."""
        keys = self._keys(rows, np.arange(first, len(rows.hashes)))
        fed = [self.sketches.get(hash) or self._new(hash, key) for hash, key in keys]
        if not fed:
            return 0
        groups = rows.grouped(first, len(rows.hashes))
        self._fn._add_groups([each.sketch for each in fed], groups, in_bulk=self._in_bulk)
        self.fed_rows += groups.frame.size
        self.fed_groups += len(fed)
        for held in fed:
            self._measure(held)
        return max(held.nbytes for held in fed)

    def _answer_exactly(self, rows: ArrangedRows, count: int) -> tuple[ResultBatch, Mask]:
        """For the first ``count`` groups; and which of them are left unanswered."""
        grouped = rows.grouped(0, count)
        answers = cast(GroupsAccumulator, self._fn).answer_groups(grouped)
        saves = self._fn._saves and not grouped.unanswered.all()
        stored = self._fn._store_groups(grouped) if saves else {}
        answered = ~grouped.unanswered
        numbers, parts = answered.cumsum() - 1, []
        for mask, results in answers:
            groups = np.flatnonzero(answered if mask is None else answered & mask)
            if len(groups):
                whole = len(groups) == count
                parts.append((numbers[groups], results if whole else take(results, groups)))
        counts = grouped.sizes, grouped.count_nulls()
        count_rows(*(int(each[answered].sum()) for each in counts))
        keys = rows.keys(np.flatnonzero(answered))
        batch = ResultBatch(self._by, list(map(Values, keys)), parts)
        return batch.with_stored(stored, grouped.sizes, answered), grouped.unanswered

    def _fold(self, rows: NumberedRows, partitions: int) -> Iterator[tuple[int, Piece]]:
        bytes_a_row = max(rows.value_bytes / rows.table.rows, 1)
        values_a_row = max(len(rows.parts[0]), 1)
        weight = max(int(bytes_a_row / values_a_row) // _USUAL_VALUE_BYTES, 1)
        self._in_bulk |= rows.table.rows >= _BULK_ROWS
        self._last_groups = rows.table.groups
        large = self._large(rows, rows.sizes * weight)
        places = np.where(large, partitions, partition_of(rows.hashes, partitions))
        arranged = ArrangedRows(rows, places)
        largest = self._feed(arranged, int(np.count_nonzero(~large)))
        if self._fewest_rows:  # from now on a key waits until its rows outweigh such a sketch
            self._fewest_rows = max(self._fewest_rows, int(weight * largest / bytes_a_row))
        edges = itertools.pairwise(arranged.edges[: partitions + 1].tolist())
        for partition, (start, stop) in enumerate(edges):
            if start < stop:
                yield partition, arranged.piece(slice(start, stop))

    def _large(self, rows: NumberedRows, sizes: Integers) -> Mask:
        large = sizes >= min(_SMALLEST_SLICE, self._fewest_rows)
        if not self._fewest_rows:
            return large
        if len(self._rows_seen) > _MOST_COUNTED_KEYS:
            self._rows_seen.clear()
        hashes = rows.hashes[large].tolist()
        self._rows_seen.update(dict(zip(hashes, sizes[large].tolist(), strict=True)))
        enough = np.full(len(hashes), self._fewest_rows)
        if self._in_bulk and not (self._fn._order_free or self._fn._projection().only_hashes):
            enough[sizes[large] * _FEW_KEYS < rows.table.rows] *= _PATIENCE
        large[large.copy()] = [
            hash in self.sketches or self._rows_seen[hash] >= fewest
            for hash, fewest in zip(hashes, enough.tolist(), strict=True)
        ]
        return large

    def _keys(self, rows: ArrangedRows, groups: Integers) -> Iterator[tuple[int, bytes]]:
        """Returns the hash and the packed key of some groups."""
        members = [key.to_pylist() for key in rows.keys(groups)]
        keys = members[0]
        if not isinstance(self._by, str):
            keys = [
                values.encode_container(values.TUPLE, each) for each in zip(*members, strict=True)
            ]
        return zip(rows.hashes[groups].tolist(), keys, strict=True)

    def _new(self, hash: int, key: bytes) -> Held:
        held = self.sketches[hash] = Held(hash, key, self._fn.create_accumulator())
        held.in_bulk = self._in_bulk
        return held

    def _measure(self, held: Held) -> int:
        """Returns a sketch's growth in bytes. While it grows, each doubling of its rows counts."""
        if held.sketch.rows < held.measure_at or not self._measures:
            return 0
        growth = in_transit.size(held.sketch) + _SKETCH_OVERHEAD - held.nbytes
        settled = held.sketch.rows >= _SETTLED_ROWS and 8 * growth <= held.nbytes
        held.nbytes += growth
        held.measure_at = held.sketch.rows * (16 if settled else 2)
        self.sketch_bytes += growth
        return growth
