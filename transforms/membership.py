"""Is it in the set? Building a Bloom filter in parallel, and filtering by one."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import apache_beam as beam
import numpy as np

from ..columns.arrays import Hashes, Mask
from ..columns.frame import frames
from ..columns.hashing import hash_value
from ..columns.key_kinds import KeyKinds
from ..columns.layouts import as_batch, is_array, is_table, read_stream
from ..columns.tables import keep_rows
from ..runtime.element_size import check_fits
from ..sketches import BloomFilter
from ..sketches.core.sizing import DEFAULT_SEED
from ..sketches.membership.hash_set import HashSet
from .arguments.declaring import named_arguments
from .arguments.shared import ValueOptions
from .combining import combine
from .combining.combine_fn import SketchFn, ValueFn
from .inputs.dead_letters import ChecksInput, InputCheck
from .inputs.first_step import checked_input
from .inputs.kind_guard import KindGuard
from .inputs.windows import check_side_input

Sets = Sequence[BloomFilter | HashSet]


@named_arguments
class _Options(ValueOptions):
    """The arguments of a Bloom filter.

    Args:
        capacity: how many distinct values it is to hold.
        rate: the fraction of other values that it may claim when it holds that many; 0.01 by
            default.
        bits: its size, in place of ``capacity`` and ``rate``.
        hashes: how many bits stand for each value; it goes with ``bits``.
        partitioned: gives each hash a slice of the bits to itself.
        seed: chooses the hashes. Filters with different seeds err on different values.
    """

    capacity: int | None = None
    rate: float | None = None
    bits: int | None = None
    hashes: int | None = None
    partitioned: bool = False
    seed: int = DEFAULT_SEED


@named_arguments
class BuildBloomFilterFn(ValueFn, _Options):
    """Gives a ``BloomFilter`` of the values.

    Example:
        >>> "ann" in BuildBloomFilterFn(capacity=100).apply(["ann", "bob"])
        True
    """

    _result_type = BloomFilter

    def _new_sketch(self) -> BloomFilter:
        return BloomFilter(
            capacity=self.capacity,
            rate=self.rate,
            bits=self.bits,
            hashes=self.hashes,
            partitioned=self.partitioned,
            seed=self.seed,
        )

    def answer(self, sketch: BloomFilter) -> BloomFilter:
        return sketch.copy()


class BuildBloomFilter:
    """Which values are in the set?"""

    @named_arguments
    class Globally(combine.Globally, _Options):
        """Gives a ``BloomFilter`` of the values.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create(["ann", "bob", "ann"])
            ...     found = rows | BuildBloomFilter.Globally(capacity=100)
            ...     _ = found | beam.Map(lambda bloom: print("ann" in bloom))
            True
        """

        _fn_type = BuildBloomFilterFn

    @named_arguments
    class PerKey(combine.PerKey, _Options):
        """Gives, for each key, a ``BloomFilter`` of the values.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([("web", "ann"), ("web", "bob"), ("web", "ann")])
            ...     found = rows | BuildBloomFilter.PerKey(capacity=100)
            ...     _ = found | beam.MapTuple(lambda key, bloom: print(key, "ann" in bloom))
            web True
        """

        _fn_type = BuildBloomFilterFn


class FilterByBloom(ChecksInput):
    """Keeps the elements that are in a filter, and its false positives. Nothing is shuffled.

    Tables and arrays stay what they are, with fewer rows; one with none left is dropped. An
    Arrow stream becomes a table.

    Args:
        bloom: a PCollection of ``BloomFilter`` or their bytes, read as a side input; or one filter,
            which is then part of the job's graph and so must be small.
            Each element meets the filters of its window, and is in the set if it is in any.
        column: the column to look up, in tables, Rows or dicts. Several names give tuples.
        key: a function that turns each element, or each value of ``column``, into what to look up.
        invert: keeps the others instead: those certainly not in the set, nulls among them.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as p:
        ...     known = p | "Known" >> beam.Create(["ann"]) | BuildBloomFilter.Globally(capacity=9)
        ...     rows = p | beam.Create([{"user": "ann"}, {"user": "bob"}])
        ...     found = rows | FilterByBloom(known, column="user")
        ...     _ = found | beam.Map(print)
        {'user': 'ann'}
    """

    def __init__(
        self,
        bloom: beam.PCollection | BloomFilter | bytes,
        *,
        column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        invert: bool = False,
    ) -> None:
        super().__init__()
        self._bloom = bloom if isinstance(bloom, beam.PCollection) else _as_filter(bloom)
        if isinstance(self._bloom, BloomFilter):
            check_fits(self._bloom)
        # Values are picked out by the code that picked them when the filter was built.
        picker = BuildBloomFilterFn(capacity=1, column=column, key=key)
        self._fn = KeepMembers(picker, invert)

    def default_label(self) -> str:
        column = self._fn.picker._column
        name = "FilterByBloom" + ("" if column is None else f"({column})")
        return f"{name}.Inverted" if self._fn.invert else name

    def display_data(self) -> dict[str, Any]:
        return {"column": str(self._fn.picker._column), "invert": self._fn.invert}

    def _input_check(self, side: int) -> InputCheck:
        return lookup_check(self._fn.picker)

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        elements = checked_input(elements, self._fn.picker._named_columns())
        if isinstance(self._bloom, BloomFilter):
            filters: Any = [self._bloom]
        else:
            check_side_input("FilterByBloom", "filters", self._bloom, elements)
            filters = beam.pvalue.AsList(self._bloom | "Filters" >> beam.Map(_as_filter))
        kept = beam.ParDo(self._fn, filters).with_output_types(elements.element_type or Any)
        return elements | "Filter" >> kept


class KeepMembers(beam.DoFn):
    """Keeps what is in any of the sets that its side input gives."""

    def __init__(self, picker: SketchFn, invert: bool, guard: KindGuard | None = None) -> None:
        super().__init__()
        self.picker, self.invert, self._guard = picker, bool(invert), guard

    def finish_bundle(self) -> None:
        if self._guard:
            self._guard.check()

    def process(self, element: Any, filters: Sets) -> Iterable[Any]:
        picker, guard = self.picker, self._guard
        if type(element) in picker._direct:
            value = element
        elif type(element) is dict or not (is_table(element) or is_array(element)):
            value = picker._value(element)
        else:
            element = read_stream(element)
            found = [in_any(filters, each, guard) for each in picked_columns(picker, element)]
            kept = np.concatenate(found) != self.invert
            return (keep_rows(element, kept),) if kept.any() else ()
        if guard and filters is not guard.agreed:
            guard.see(value, filters)
        for bloom in filters:
            if value in bloom:
                return () if self.invert else (element,)
        return (element,) if self.invert else ()


def lookup_check(picker: SketchFn) -> InputCheck:
    """Returns the check of elements whose values are hashed, to be looked up."""
    return InputCheck(functools.partial(hashes_of, picker), picker._named_columns())


def hashes_of(picker: SketchFn, element: Any, kinds: KeyKinds | None = None) -> int | Hashes:
    """Returns the hash of an element's value, or the hashes of a table's or an array's values.

    The values are also shown to ``kinds``.
    """
    if type(element) in picker._direct or not (is_table(element) or is_array(element)):
        value = picker._value(element)
        if kinds:
            kinds.add(value)
        return hash_value(value)
    parts = list(map(as_batch, picked_columns(picker, element)))
    if kinds:
        for part in parts:
            kinds.update(part)
    return np.concatenate([part.hashes for part in parts])


def picked_columns(picker: SketchFn, rows: Any) -> list[Any]:
    """The values that ``picker`` reads from a table or an array, in parts."""
    if is_table(rows):
        return list(map(picker._values, frames(rows)))
    if picker._column is not None:
        raise TypeError(f'cannot read column "{picker._column}" from an array, which has none')
    return [picker._keyed(rows)]


def in_any(filters: Sets, column: Any, guard: KindGuard | None) -> Mask:
    batch = as_batch(column)
    if guard:
        guard.see_all(batch, filters)
    found = (bloom.contains(batch) for bloom in filters)
    return functools.reduce(np.logical_or, found, np.zeros(batch.size, bool))


def _as_filter(bloom: Any) -> BloomFilter:
    if isinstance(bloom, bytes):
        return BloomFilter.from_bytes(bloom)
    if not isinstance(bloom, BloomFilter):
        raise TypeError(
            f"FilterByBloom needs a BloomFilter or its bytes, not a {type(bloom).__name__}; "
            "BuildBloomFilter.Globally makes one"
        )
    return bloom
