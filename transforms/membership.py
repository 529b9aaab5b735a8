"""Is it in the set? Building a Bloom filter in parallel, and filtering by one."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import apache_beam as beam
import numpy as np

from ..sketches import BloomFilter
from ..sketches.core.arrays import Mask
from ..sketches.core.frame import Frame, parts
from ..sketches.core.layouts import as_batch, is_array, is_table
from ..sketches.core.sizing import DEFAULT_SEED
from ..sketches.core.tables import keep_rows
from .core import combine
from .core.combine_fn import SketchFn


class BuildBloomFilterFn(SketchFn):
    """Gives a ``BloomFilter``, whose arguments it takes.

    The others are ``column``, ``key`` and ``output``.
    """

    _result_type = BloomFilter

    def __init__(
        self,
        *,
        capacity: int | None = None,
        rate: float | None = None,
        bits: int | None = None,
        hashes: int | None = None,
        partitioned: bool = False,
        seed: int = DEFAULT_SEED,
        **options: Any,
    ) -> None:
        sketch = BloomFilter(
            capacity=capacity,
            rate=rate,
            bits=bits,
            hashes=hashes,
            partitioned=partitioned,
            seed=seed,
        )
        super().__init__(sketch, **options)

    def answer(self, sketch: BloomFilter) -> BloomFilter:
        return sketch.copy()


class BuildBloomFilter:
    """A filter of the values. The arguments are those of ``BuildBloomFilterFn``."""

    class Globally(combine.Globally):
        _fn_type = BuildBloomFilterFn

    class PerKey(combine.PerKey):
        _fn_type = BuildBloomFilterFn


class FilterByBloom(beam.PTransform):
    """Keeps the elements that are in a filter, and its false positives. Nothing is shuffled.

    Tables and arrays stay what they are, with fewer rows; one with none left is dropped.

    Args:
        bloom: a PCollection of ``BloomFilter`` or their bytes, read as a side input; or one filter.
            Each element meets the filters of its window, and is in the set if it is in any.
        column: the column to look up, in tables, Rows or dicts. Several names give tuples.
        key: a function that turns each element, or each value of ``column``, into what to look up.
        invert: keeps the others instead: those certainly not in the set, nulls among them.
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
        # Values are picked out by the code that picked them when the filter was built.
        picker = BuildBloomFilterFn(capacity=1, column=column, key=key)
        self._fn = _Filter(picker, invert)

    def default_label(self) -> str:
        column = self._fn.picker._column
        name = "FilterByBloom" + ("" if column is None else f"({column})")
        return f"{name}.Inverted" if self._fn.invert else name

    def display_data(self) -> dict[str, Any]:
        return {"column": str(self._fn.picker._column), "invert": self._fn.invert}

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        if isinstance(self._bloom, BloomFilter):
            filters: Any = [self._bloom]
        else:
            filters = beam.pvalue.AsList(self._bloom | "Filters" >> beam.Map(_as_filter))
        kept = beam.ParDo(self._fn, filters).with_output_types(elements.element_type or Any)
        return elements | "Filter" >> kept


class _Filter(beam.DoFn):
    def __init__(self, picker: SketchFn, invert: bool) -> None:
        super().__init__()
        self.picker, self.invert = picker, bool(invert)

    def process(self, element: Any, filters: Sequence[BloomFilter]) -> Iterable[Any]:
        picker = self.picker
        if type(element) in picker._direct:
            value = element
        elif type(element) is dict or not (is_table(element) or is_array(element)):
            value = picker._value(element)
        else:
            kept = self._found(element, filters) != self.invert
            return (keep_rows(element, kept),) if kept.any() else ()
        for bloom in filters:
            if value in bloom:
                return () if self.invert else (element,)
        return (element,) if self.invert else ()

    def _found(self, rows: Any, filters: Sequence[BloomFilter]) -> Mask:
        columns = picked_columns(self.picker, rows)
        return np.concatenate([in_any(filters, column) for column in columns])


def picked_columns(picker: SketchFn, rows: Any) -> list[Any]:
    """The values that ``picker`` reads from a table or an array, in parts."""
    if is_table(rows):
        return [picker._values(Frame([part])) for part in parts(rows)]
    if picker._column is not None:
        raise TypeError(f'cannot read column "{picker._column}" from an array, which has none')
    return [picker._keyed(rows)]


def in_any(filters: Sequence[BloomFilter], column: Any) -> Mask:
    batch = as_batch(column)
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
