"""The steps before and after the shuffle.

Before it, a ``Grouper`` takes each bundle. ``GroupAndAnswer`` shuffles its rows and sketches by
partition, many keys to an element, and answers each partition in bulk. ``SketchByKey`` makes every
group a sketch instead, for ``CombinePerKey``.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindow, TimestampCombiner
from apache_beam.utils.windowed_value import WindowedValue

from ...columns.frame import Columns
from ...columns.row_reader import read_or_add
from ...runtime.windows import answers_at_the_end, combines_in_bundles, is_whole
from ...sketches.grouped.result_batch import ResultBatch
from ..inputs.keys import pack_pair, unpack_key
from ..inputs.missing_columns import ColumnSearch, RequireColumns
from . import parcels
from .column_types import Types, one_type_each
from .combine_fn import SketchFn
from .grouper import Grouped, Grouper, gains_by_gathering, has_rows
from .groups import Groups
from .pieces import Piece
from .projection import PAIR_KEY
from .slices import group_in_slices, overlap

_MOST_PARTITION_BYTES = 192 << 20
_FEWEST_ROWS, _FEWEST_STREAMED_ROWS = 16_384, 256
"""Before a key gets a sketch. A stream's rows would wait in the runner's state until then."""
_MOST_WATCHED_GROUPS = 1 << 16
_EVIDENCE = "evidence"

Send = Callable[[Grouper, Grouped], Iterable[Any]]
"""Turns what leaves a ``Grouper`` into the elements of a PCollection."""


class _GroupingStep(beam.PTransform):
    """Groups by ``by``, as a ``Grouper`` takes it.

    Args:
        unconfirmed: the columns to look for in the rows of a whole input, as they pass.
    """

    def __init__(self, fn: SketchFn, by: Columns | None, unconfirmed: Sequence[str] = ()) -> None:
        super().__init__()
        self._fn, self._by, self._unconfirmed = fn, by, unconfirmed

    def _group(
        self, elements: beam.PCollection, send: Send, hint: Any, passes: bool, **options: Any
    ) -> Any:
        common = functools.partial(Grouper, self._fn, self._by, **options), send, passes
        if overlap(elements) > 1 and combines_in_bundles(elements):
            return group_in_slices(elements, *common[:2], hint)
        if is_whole(elements):
            within = row_within(self._fn, self._by)
            dofn: beam.DoFn = _GroupWhole(*common, unconfirmed=self._unconfirmed, within=within)
        elif combines_in_bundles(elements):
            dofn = _GroupInWindows(*common)
        else:
            holds = elements.windowing.timestamp_combiner == TimestampCombiner.OUTPUT_AT_EOW
            dofn = _GroupTables(*common, holds=holds)
        if not self._unconfirmed:
            return elements | "Group" >> beam.ParDo(dofn).with_output_types(hint)
        # Beam's runtime type check would hold the evidence to a hint of the step's.
        step = beam.ParDo(dofn).with_output_types(Any).with_outputs(_EVIDENCE, main="grouped")
        grouped, evidence = elements | "Group" >> step
        grouped.element_type = beam.typehints.typehints.normalize(hint)
        evidence | "CheckColumns" >> RequireColumns()
        return grouped


class SketchByKey(_GroupingStep):
    """Gives ``(packed key, sketch)``, or with the key None if there is no ``by``.

    A single element is given in place of a sketch while its bundle's keys seldom repeat. So it
    always is under sessions, timestamp combiners and triggers that count, which act on each one.

    Args:
        grows: whether one sketch can grow with its input, and so may have to be sent early.
    """

    def __init__(self, *arguments: Any, grows: bool = False) -> None:
        super().__init__(*arguments)
        self._grows = grows

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        by = self._by
        # Coders inferred from the input could overflow on its values; Any takes them all.
        hint = tuple[None, Any] if by is None else tuple[Any, Any]
        if by in (None, PAIR_KEY) and not combines_in_bundles(elements):
            keying = beam.Map(pack_pair if by else _under_one_key)
            return elements | "Keys" >> keying.with_output_types(hint)
        measures = self._grows or by is not None or not is_whole(elements)
        passes = not self._grows and (by is not None or not answers_at_the_end(elements))
        send = functools.partial(as_pairs, by)
        return self._group(elements, send, hint, passes, measures=measures)


class GroupAndAnswer(_GroupingStep):
    """Gives a ``ResultBatch`` for some keys of a window. Each window must fire once."""

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        # Overlapping windows share their parcels, so none of them could delete a file.
        folder = None if overlap(elements) > 1 else parcels.spill_folder(elements.pipeline)
        partitions = 8  # windows spread the work too
        if is_whole(elements):
            partitions = 64 if folder else 256
        sent = self._group(
            elements,
            functools.partial(_as_parcel, folder),
            tuple[int, tuple[int, bytes]],
            passes=False,
            partitions=partitions,
            fewest_rows=_FEWEST_ROWS if elements.is_bounded else _FEWEST_STREAMED_ROWS,
        )
        answer = beam.FlatMap(_answer, self._fn, self._by, folder).with_output_types(object)
        return sent | "Shuffle" >> beam.GroupByKey() | "Answer" >> answer


def row_within(fn: SketchFn, by: Columns | None) -> tuple[int, ...]:
    """Returns the indices that lead from an element to its row."""
    return (1, *fn._row_within) if by == PAIR_KEY else fn._row_within


def _under_one_key(element: Any) -> tuple[None, Any]:
    return None, element


def as_pairs(by: Columns | None, _: Grouper, grouped: Any) -> Iterator[tuple[Any, Any]]:
    """Gives ``(packed key, sketch)`` for each sketch that leaves a ``Grouper``."""
    for held in grouped.contents:
        # The value of PAIR_KEY is itself a packed key.
        yield unpack_key(held.key) if by in (None, PAIR_KEY) else held.key, held.sketch


def _as_parcel(folder: str | None, grouper: Grouper, grouped: Grouped) -> list[tuple[int, Any]]:
    lot = grouped.partition if grouped.window is None else None
    return [(grouped.partition, parcels.pack((grouper.types, grouped.contents), folder, lot))]


class _Group(beam.DoFn):
    """Holds a ``Grouper`` for one bundle, so that nothing waits for the next.

    Args:
        passes: whether single elements go on under their keys, until those repeat often enough to
            be worth a sketch each.
    """

    def __init__(self, new_grouper: Callable[[], Grouper], send: Send, passes: bool) -> None:
        super().__init__()
        self._new_grouper, self._send, self._passes = new_grouper, send, passes

    def start_bundle(self) -> None:
        self._grouper, self._passing = self._new_grouper(), self._passes
        self._passed, self._groups = 0, set[tuple[Any, Any]]()

    def finish_bundle(self) -> Iterator[Any]:
        yield from self._stamped(self._grouper.finish())
        del self._grouper, self._groups

    def _add(self, element: Any, window: Any = None) -> Any:
        if not self._passing or has_rows(element):
            leaving = self._grouper.add(element, window)
            return self._stamped(leaving) if leaving else None
        pair = self._grouper.keyed(element)
        if len(self._groups) >= _MOST_WATCHED_GROUPS:
            self._passed, self._groups = 0, set()
        self._groups.add((window, pair[0]))
        self._passed += 1
        self._passing = not gains_by_gathering(self._passed, len(self._groups))
        return [pair]

    def _stamped(self, leaving: Iterable[Grouped]) -> Iterator[WindowedValue]:
        for grouped in leaving:
            window = grouped.window or GlobalWindow()
            for value in self._send(self._grouper, grouped):
                yield WindowedValue(value, window.max_timestamp(), (window,))


class _GroupWhole(_Group):
    """Groups a whole input. Beam calls it in half the time, since it asks for no window."""

    def __init__(self, *arguments: Any, unconfirmed: Sequence[str], within: Sequence[int]) -> None:
        super().__init__(*arguments)
        self._unconfirmed, self._within = unconfirmed, within

    def start_bundle(self) -> None:
        super().start_bundle()
        self._search = ColumnSearch(self._unconfirmed, self._within)
        self.shortcut: tuple[Any, ...] = ()

    process = read_or_add

    def add(self, element: Any) -> Any:
        if self._search.unseen:
            self._search.see(element)
        if not (self._search.unseen or self._passing):
            self.shortcut = self._grouper.shortcut
        return self._add(element)

    def finish_bundle(self) -> Iterator[Any]:
        yield from super().finish_bundle()
        del self.shortcut
        if self._unconfirmed:
            window = GlobalWindow()
            evidence = WindowedValue(self._search.evidence, window.max_timestamp(), (window,))
            yield beam.pvalue.TaggedOutput(_EVIDENCE, evidence)


class _GroupInWindows(_Group):
    def process(self, element: Any, window: Any = beam.DoFn.WindowParam) -> Any:
        return self._add(element, window)


class _GroupTables(_Group):
    """Passes single rows on, and sketches tables. Unless it ``holds``, those keep their times."""

    def __init__(self, *arguments: Any, holds: bool) -> None:
        super().__init__(*arguments)
        self._holds = holds

    def process(self, element: Any, window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
        grouper = self._grouper
        if not has_rows(element):
            yield grouper.keyed(element)
        elif self._holds:
            yield from self._stamped(grouper.add(element, window))
        else:
            for grouped in (*grouper.add(element, window), *grouper.finish()):
                yield from self._send(grouper, grouped)


def _answer(grouped: Any, fn: SketchFn, by: Columns, folder: str | None) -> Iterator[ResultBatch]:
    """A partition too large to hold is read several times, for some of its keys each time."""
    sent, subsets = grouped[1], [(0, 1)]
    types: Types = set()
    while subsets:
        remainder, modulus = subsets.pop()
        groups = _collect(sent, Groups(fn, by, _FEWEST_ROWS), remainder, modulus, types)
        if groups is None:
            subsets += [(remainder + part * modulus, 4 * modulus) for part in range(4)]
        else:
            one_each = one_type_each(types)
            yield from (dataclasses.replace(each, types=one_each) for each in groups.answers())
    if folder:
        parcels.discard(sent)


def _collect(
    sent: Sequence[Any], groups: Groups, remainder: int, modulus: int, types: Types
) -> Groups | None:
    """The keys whose hashes leave this remainder; None if they are too many. Adds to ``types``."""
    cap = _MOST_PARTITION_BYTES
    for seen, contents in parcels.unpack(sent):
        types |= seen
        if isinstance(contents, Piece):
            if modulus > 1:
                contents = contents.select((contents.hashes >> 20) % modulus == remainder)
            groups.add(contents)
        else:
            for held in contents:
                if (held.hash >> 20) % modulus == remainder:
                    groups.add_sketch(held)
        if groups.row_bytes + groups.sketch_bytes > cap:
            for _, piece in list(groups.fold(1)):
                groups.add(piece)
            size = groups.row_bytes + groups.sketch_bytes
            if size > cap / 2 and groups.count_keys() > 2 and modulus < 1 << 20:
                return None
            cap = max(cap, 2 * size)
    return groups
