"""Distinct counts by key of a bounded input, at a cost that hardly depends on how many keys."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.metrics import Metrics
from apache_beam.transforms.window import GlobalWindows

from ...sketches import HyperLogLog
from ...sketches.core._hashing import hash_objects
from ...sketches.core.frame import Columns, Frame, parts
from ...sketches.core.layouts import is_table
from ...sketches.distinct import keyed
from .fields import field
from .keys import hash_key, key_bytes, pack_key

_PART_BITS = 8
_MOST_BYTES = 256 << 20
_MOST_SINGLES = 4096


class Distincts(NamedTuple):
    """What a CombineFn says of itself if its answer needs only HyperLogLogs of some columns."""

    like: HyperLogLog
    columns: Sequence[Columns]
    answer: Callable[[Sequence[keyed.Counted]], Any]


class DistinctByKey(beam.PTransform):
    """Gives ``(packed key, answer)``."""

    def __init__(self, question: Distincts, by: Columns) -> None:
        super().__init__()
        self._question, self._by = question, by

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        packs = beam.ParDo(_Pack(self._question, self._by))
        return (
            elements
            | "Pack" >> packs.with_output_types(tuple[int, tuple[bytes, ...]])
            | beam.GroupByKey()
            | "Merge" >> beam.FlatMap(_merge, self._question).with_output_types(object)
        )


class _Pack(beam.DoFn):
    def __init__(self, question: Distincts, by: Columns) -> None:
        super().__init__()
        self._like, self._columns, self._by = question.like, question.columns, by

    def start_bundle(self) -> None:
        self._states = [keyed.new_state(self._like) for _ in self._columns]
        self._singles: list[Any] = []

    def process(self, element: Any) -> Iterator[Any]:
        if type(element) is dict or not is_table(element):
            self._singles.append([field(element, name) for name in (self._by, *self._columns)])
            if len(self._singles) < _MOST_SINGLES:
                return
            self._take_singles()
        else:
            for frame in (Frame([part]) for part in parts(element)):
                keys = frame.column(self._by)
                for state, name in zip(self._states, self._columns, strict=True):
                    state.update(keys.hashes, frame.column(name).hashes, keys.encode_nullable)
        if sum(state.nbytes for state in self._states) > _MOST_BYTES:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[Any]:
        self._take_singles()
        packs = [self._states.pop(0).packed(_PART_BITS) for _ in self._columns]
        self.start_bundle()
        for part, columns in enumerate(zip(*packs, strict=True)):
            if columns[0]:
                yield GlobalWindows.windowed_value_at_end_of_window((part, columns))

    def _take_singles(self) -> None:
        if not self._singles:
            return
        keys, *columns = map(list, zip(*self._singles, strict=True))
        self._singles = []
        hashes = np.array([hash_key(key) for key in keys], np.uint64)

        def encode(rows: Any) -> list[bytes]:
            return [key_bytes(pack_key(keys[row])) for row in rows.tolist()]

        for state, values in zip(self._states, columns, strict=True):
            state.update(hashes, hash_objects(values), encode)


def _merge(grouped: Any, question: Any) -> Iterator[Any]:
    like, names, answer = question
    states = [keyed.new_state(like) for _ in names]
    for packs in grouped[1]:
        for state, pack in zip(states, packs, strict=True):
            state.absorb(pack)
    rows = nulls = 0
    for found in zip(*(keyed.answers(state, like) for state in states), strict=True):
        key, first = found[0]
        rows, nulls = rows + first.rows, nulls + first.nulls
        yield key, answer([counted for _, counted in found])
    Metrics.counter("beamsketch", "rows").inc(rows)
    Metrics.counter("beamsketch", "null_rows").inc(nulls)
