"""For algorithms whose summaries cannot merge: all of a graph's edges pass one worker."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar

import apache_beam as beam
import numpy as np
import pyarrow as pa

from ...sketches.core._rows import group_rows
from ...sketches.core.errors import suggestion
from ...sketches.core.frame import Columns, Frame, Part, parts
from ...sketches.core.layouts import is_table
from ...sketches.core.tables import TableStream
from ...sketches.graphs.edges import Edges, edge_batches
from ..core.fields import check_columns, field
from ..core.keys import pack_key, pack_pair, unpack_key
from ..core.runs import ONE_KEY
from ..core.windows import is_whole
from .edge_input import EdgeColumns

Passes = Callable[[], Iterator[Edges]]
"""Each call starts another pass over the same edges, in batches."""


class OnOneWorker(beam.PTransform):
    """Gives ``solve(passes)`` for each graph and window. Edges stream by; they are never all held.

    A ``TableStream`` is read where it is solved, so none of its edges is shuffled.

    Args:
        solve: a function that pickles.
        columns: which columns hold an edge; three if it has a weight.
        keyed: whether there is a graph for each key, and outputs are ``(key, result)``.
        by: the key's column or columns; without it, keyed elements are ``(key, edges)`` pairs.
    """

    _result_type: ClassVar[Any] = Any

    def __init__(
        self,
        solve: Callable[[Passes], Any],
        columns: EdgeColumns,
        *,
        keyed: bool,
        by: Iterable[str] | str | None = None,
    ) -> None:
        super().__init__()
        self._solve, self._columns, self._keyed = solve, columns, keyed
        self._by = check_columns("by", by)
        columns.grouped_by(self._by)

    def default_label(self) -> str:
        return type(self).__qualname__

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        route = beam.FlatMap(_route, self._columns, self._keyed, self._by)
        routed = elements | "Edges" >> route.with_output_types(tuple[Any, Any])
        if not self._keyed and is_whole(elements):
            nothing = beam.Map(lambda _: (ONE_KEY, None)).with_output_types(tuple[Any, Any])
            empty = elements.pipeline | "Once" >> beam.Impulse() | "EmptyGraph" >> nothing
            routed = (routed, empty) | beam.Flatten()
        result = beam.typehints.KV[Any, self._result_type] if self._keyed else self._result_type
        solve = beam.Map(_solve, self._solve, self._columns).with_output_types(result)
        return routed | "Gather" >> beam.GroupByKey() | "Solve" >> solve


def in_one_pass(empty: Any, passes: Passes) -> Any:
    """A ``solve`` for any matcher."""
    matcher = empty.copy()
    for edges in passes():
        matcher.update(edges)
    return matcher.matching()


def _route(
    element: Any, columns: EdgeColumns, keyed: bool, by: Columns | None
) -> Iterator[tuple[Any, Any]]:
    key = ONE_KEY
    if keyed and by is None:
        key, element = pack_pair(element)
    if is_table(element):
        for part in parts(element):
            yield from _tables(part, columns, key, by)
    elif isinstance(element, TableStream) or getattr(element, "ndim", None) == 2:
        if by is not None:
            kind = type(element).__name__
            raise ValueError(f"by= cannot split this {kind}; give (key, edges) pairs instead")
        yield key, element
    else:
        yield key if by is None else pack_key(field(element, by)), columns.of_element(element)


def _tables(
    part: Part, columns: EdgeColumns, key: Any, by: Columns | None
) -> Iterator[tuple[Any, pa.Table]]:
    """Each key's edges, copied: a slice would pickle the whole of its parent."""
    names = columns.among(list(part))
    for name in names:
        if name not in part:
            raise ValueError(f'column "{name}" is not in the table; {suggestion(name, list(part))}')
    edges = pa.table({str(place): part[name] for place, name in enumerate(names)})
    if by is None:
        yield key, edges.take(np.arange(len(edges)))
        return
    keys = Frame([part]).column(by)
    order, bounds = group_rows(keys.hashes)
    spans = itertools.pairwise(bounds.tolist())
    for packed, (start, stop) in zip(keys.encode_nullable(order[bounds[:-1]]), spans, strict=True):
        yield packed, edges.take(order[start:stop])


def _solve(grouped: Any, solve: Callable[[Passes], Any], columns: EdgeColumns) -> Any:
    key, items = grouped
    weighted = len(columns.names) > 2

    def passes() -> Iterator[Edges]:
        for single, run in itertools.groupby(items, lambda item: type(item) is tuple):
            for item in [run] if single else run:
                if isinstance(item, TableStream):
                    for table in item.tables():
                        yield from (columns.of_frame(Frame([part])) for part in parts(table))
                elif item is not None:
                    yield from edge_batches(item, weighted=weighted)

    result = solve(passes)
    return result if key == ONE_KEY else (unpack_key(key), result)
