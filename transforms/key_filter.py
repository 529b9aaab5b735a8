"""Keeping the rows whose key is in another PCollection, with no false positives and no shuffle."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import apache_beam as beam
import numpy as np

from ..columns.arrays import Hashes, sorted_distinct
from ..columns.key_kinds import KeyKinds
from ..columns.layouts import read_stream
from ..runtime.dead_letters import ErrorPolicy, Separated
from ..runtime.element_size import MOST_BYTES
from ..sketches.membership.hash_set import HashSet
from .combining.combine_fn import SketchFn
from .inputs.dead_letters import ChecksInput, InputCheck, separate
from .inputs.first_step import checked_input
from .inputs.kind_guard import KindGuard
from .inputs.windows import check_side_input
from .membership import BuildBloomFilterFn, KeepMembers, hashes_of, lookup_check

MOST_KEYS = MOST_BYTES // 10
_FEWEST_SORTED = 1 << 16


class FilterByKeys(ChecksInput):
    """Keeps the elements that are among the keys. Each worker holds 10 bytes for each distinct key.

    Tables and arrays stay what they are, with fewer rows; one with none left is dropped. Null is
    never among the keys, nor is a key with a null in one of its columns. For more than 200 million
    keys, use ``BloomJoin``.

    Args:
        keys: a PCollection of values, rows or tables. Each element meets the keys of its window.
        column: the column to look up, in tables, Rows or dicts. Several names give tuples.
        keys_column: the column that has the keys, if they are in tables, Rows or dicts.
        key: a function that turns each element, or each value of ``column``, into what to look up.
        invert: keeps the others instead, nulls among them.
        check_types: stops the job if one side has numbers or dates that the other has only as text,
            since those would never match.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as p:
        ...     blocked = p | "Blocked" >> beam.Create(["ann"])
        ...     rows = p | beam.Create([{"user": "ann"}, {"user": "bob"}])
        ...     found = rows | FilterByKeys(blocked, column="user", invert=True)
        ...     _ = found | beam.Map(print)
        {'user': 'bob'}
    """

    def __init__(
        self,
        keys: beam.PCollection,
        *,
        column: Iterable[str] | str | None = None,
        keys_column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        invert: bool = False,
        check_types: bool = True,
    ) -> None:
        super().__init__()
        if not isinstance(keys, beam.PCollection):
            raise TypeError(f"keys must be a PCollection, not a {type(keys).__name__}")
        self._keys = keys
        self._collect = _CollectKeys(BuildBloomFilterFn(capacity=1, column=keys_column))
        picker = BuildBloomFilterFn(capacity=1, column=column, key=key)
        on = picker._column, self._collect.picker._column
        guard = KindGuard("FilterByKeys", ("input", "set of keys"), on) if check_types else None
        self._keep = KeepMembers(picker, invert, guard)

    def display_data(self) -> dict[str, Any]:
        return {"column": str(self._keep.picker._column), "invert": self._keep.invert}

    def _input_check(self, side: int) -> InputCheck:
        return lookup_check((self._keep, self._collect)[side].picker)

    def _separate(self, inputs: Any, policy: ErrorPolicy) -> Separated:
        twin = copy.copy(self)
        good, bad = separate(inputs, self._input_check(0), policy, "Separate")
        twin._keys, bad_keys = separate(self._keys, self._input_check(1), policy, "SeparateKeys")
        bad_keys |= "WindowBadKeys" >> beam.WindowInto(inputs.windowing)
        return Separated(good | twin, [good], [(bad, bad_keys) | "Both" >> beam.Flatten()])

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        check_side_input("FilterByKeys", "keys", self._keys, elements)
        elements = checked_input(elements, self._keep.picker._named_columns())
        keys = checked_input(self._keys, self._collect.picker._named_columns(), side="Keys")
        collect = beam.CombineGlobally(self._collect).without_defaults().with_output_types(object)
        kept = beam.ParDo(self._keep, beam.pvalue.AsList(keys | "Keys" >> collect))
        return elements | "Filter" >> kept.with_output_types(elements.element_type or Any)


class _Hashes:
    """Collects hashes, and drops the repeats each time that their number doubles."""

    def __init__(self) -> None:
        self.parts: list[Hashes] = []
        self.single: list[int] = []
        self.held = self.distinct = 0
        self.kinds = KeyKinds()

    def count(self, added: int) -> None:
        self.held += added
        if self.held > max(2 * self.distinct, _FEWEST_SORTED):
            self.settled()

    def settled(self) -> Hashes:
        hashes = sorted_distinct([*self.parts, np.array(self.single, np.uint64)])
        if len(hashes) > MOST_KEYS:
            raise ValueError(f"there are over {MOST_KEYS:,} keys; use a Bloom filter or BloomJoin")
        self.parts, self.single, self.held, self.distinct = [hashes], [], len(hashes), len(hashes)
        return hashes


class _CollectKeys(beam.CombineFn):
    def __init__(self, picker: SketchFn) -> None:
        super().__init__()
        self.picker = picker
        names = picker._column if isinstance(picker._column, tuple) else ()
        self._members = [BuildBloomFilterFn(capacity=1, column=name) for name in names]

    def create_accumulator(self) -> _Hashes:
        return _Hashes()

    def add_input(self, hashes: _Hashes, element: Any) -> _Hashes:
        found = hashes_of(self.picker, element := read_stream(element), hashes.kinds)
        for member in self._members:
            found = found * (hashes_of(member, element) != 0)  # 0 is the hash of null
        if isinstance(found, int):
            hashes.single.append(found)
            hashes.count(1)
        else:
            hashes.parts.append(found)
            hashes.count(len(found))
        return hashes

    def compact(self, hashes: _Hashes) -> _Hashes:
        hashes.settled()
        return hashes

    def merge_accumulators(self, accumulators: Iterable[_Hashes]) -> _Hashes:
        merged = _Hashes()
        for hashes in accumulators:
            merged.parts += hashes.parts
            merged.single += hashes.single
            merged.kinds.merge(hashes.kinds)
            merged.count(hashes.held)
        return merged

    def extract_output(self, hashes: _Hashes) -> HashSet:
        return HashSet(hashes.settled(), hashes.kinds)
