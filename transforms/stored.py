"""Sketches as bytes: merging them later, and asking them their question."""

import base64
import dataclasses
import functools
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np

from ..columns.frame import Columns, Frame, parts
from ..columns.layouts import is_table
from ..columns.wording import suggestion
from ..runtime.windows import is_whole
from ..sketches import Rollup, Sketch, SketchFormatError
from ..sketches.core.estimate import exactly
from ..sketches.custom import imported_classes
from ..sketches.exchange.datasketches.encodings import check_hash
from ..sketches.exchange.datasketches.kll_items import check_item
from ..sketches.formats import WRITERS, load_sketch, write_as
from ..sketches.tables.readings.aligning import merge_stored
from .arguments.declaring import arguments_for, freeze_iterators, named_arguments
from .arguments.shared import ByOption
from .combining.coders import OptionalSketchCoder
from .combining.combine_fn import SketchFn, in_stable_order
from .combining.stored_keys import KeepingKey, under_one_key, with_its_key
from .inputs.dead_letters import ChecksInput, InputCheck, keyed_check
from .inputs.fields import check_columns, field, names_in, only_column
from .inputs.first_step import checked_input
from .inputs.hints import Unweighted, key_hint, list_of
from .inputs.keys import key_bytes, pack_key, pack_pair


@named_arguments
class _MergeOptions:
    """The arguments of a merge.

    The sketches are of any one kind, ours or BigQuery's or DataSketches', and merging them needs no
    parameters. ``None`` and empty bytes are skipped, and are what no input gives. Text is read as
    base64, as ``ToDicts`` and BigQuery's exports write it.

    Args:
        column: where tables, Rows or dicts have the bytes.
        output: "sketch" for our format, "bigquery" or "datasketches".
        hash: the system that made any HLL or Theta sketches in DataSketches' format, or its
            encoding of values, as for ``CountDistinct``.
        item: the type of the numbers in DataSketches' KLL: "double", "float", "long" or "int".
            ``output="datasketches"`` then writes that type.
    """

    column: str | None = None
    output: str = "sketch"
    hash: str | None = None
    item: str | None = None


@named_arguments
class MergeSketchesFn(beam.CombineFn, _MergeOptions):
    """Merges stored sketches into the bytes of one.

    Example:
        >>> from beamsketch.sketches import Sketch
        >>> stored = [CountDistinctFn(output="sketch").apply(day) for day in ("ab", "bc")]
        >>> Sketch.from_bytes(MergeSketchesFn().apply(stored)).estimate().value
        3
    """

    def __post_init__(self) -> None:
        beam.CombineFn.__init__(self)
        output = self.output
        if output not in WRITERS:
            raise ValueError(f'output cannot be "{output}"; {suggestion(str(output), WRITERS)}')
        if self.hash is not None:
            check_hash(self.hash)
        if self.item is not None:
            check_item(self.item)
        self._classes = imported_classes()
        self.with_input_types(Any).with_output_types(bytes)

    def create_accumulator(self) -> Sketch | None:
        return None

    def add_input(self, merged: Sketch | None, element: Any) -> Sketch | None:
        for stored in self._stored_in(element):
            merged = self._add(merged, stored)
        return merged

    def _stored_in(self, element: Any) -> Iterator[Any]:
        if not is_table(element):
            yield element if self.column is None else field(element, self.column)
            return
        for frame in (Frame([part]) for part in parts(element)):
            yield from frame.column(self.column or only_column(frame)).decode()

    def _add(self, merged: Sketch | None, stored: Any) -> Sketch | None:
        if stored is None or stored in (b"", ""):
            return merged
        sketch = (
            stored.copy() if isinstance(stored, Sketch) else _load(stored, self.hash, self.item)
        )
        if merged is None:
            return sketch
        merge_stored(merged, sketch)
        return merged

    def merge_accumulators(self, accumulators: Iterable[Sketch | None]) -> Sketch | None:
        merged = None
        for sketch in in_stable_order(each for each in accumulators if each is not None):
            if merged is None:
                merged = sketch.copy()
            else:
                merge_stored(merged, sketch)
        return merged

    def extract_output(self, merged: Sketch | None) -> bytes:
        return b"" if merged is None else write_as(self.output, merged, self.item)

    def get_accumulator_coder(self) -> beam.coders.Coder:
        return OptionalSketchCoder()


class _Merge(ChecksInput, _MergeOptions):
    def __post_init__(self) -> None:
        beam.PTransform.__init__(self)
        self._fn = MergeSketchesFn(**arguments_for(_MergeOptions, self))

    @property
    def combine_fn(self) -> MergeSketchesFn:
        """The CombineFn that it applies."""
        return self._fn

    def default_label(self) -> str:
        return type(self).__qualname__

    def _input_check(self, side: int) -> InputCheck:
        kinds = functools.partial(_kinds_in, self._fn)
        return InputCheck(kinds, names_in(self.column), kinds=kinds, any_type=True)


def _kinds_in(fn: MergeSketchesFn, element: Any, key: bytes = b"") -> Iterator[Any]:
    """Reads each sketch alone, since those of a table may be for different keys."""
    for stored in fn._stored_in(element):
        if (sketch := fn._add(None, stored)) is not None:
            yield key, _kind(sketch), 1


def _kinds_by_key(fn: MergeSketchesFn, by: Columns | None, element: Any) -> Iterator[Any]:
    for key, (_, stored) in map(under_one_key, _by_key(element, by, fn.column)):
        yield from _kinds_in(fn, stored, key_bytes(key))


class MergeSketches:
    """Rolls stored sketches up."""

    @named_arguments
    class Globally(_Merge):
        """Gives the bytes of one sketch for each window.

        Args:
            rollup: for the bytes of files from ``--save``, a ``Rollup`` that says which windows and
                keys are wanted. It counts each row once. One worker reads all the files, and no
                files give no output.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     sketch = CountDistinctFn(output="sketch").apply
            ...     rows = p | beam.Create([sketch("ab"), sketch("bc")])
            ...     found = rows | MergeSketches.Globally() | ExtractResult.Globally()
            ...     _ = found | beam.Map(lambda count: print(count.value))
            3
        """

        rollup: Rollup | None = None

        def __post_init__(self) -> None:
            super().__post_init__()
            if not (self.rollup is None or isinstance(self.rollup, Rollup)):
                raise TypeError(f"rollup must be a Rollup, not {self.rollup!r}")
            if self.rollup and self.output != "sketch":
                raise ValueError("a roll-up gives a saved file, so it takes no output=")

        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            sketches = checked_input(sketches, names_in(self.column))
            if self.rollup is not None:
                files = beam.FlatMap(_files_in, self._fn).with_output_types(tuple[int, bytes])
                together = sketches | "Files" >> files | beam.GroupByKey() | beam.Values()
                return together | "RollUp" >> beam.Map(_roll_up, self.rollup, self._fn)
            return sketches | beam.CombineGlobally(self._fn).with_defaults(is_whole(sketches))

    @named_arguments
    class PerKey(_Merge, ByOption):
        """Gives ``(key, bytes)`` for each key and window.

        The keys 7 and "7" are one, since each day's reader infers their type.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     sketch = CountDistinctFn(output="sketch").apply
            ...     rows = p | beam.Create([("web", sketch("ab")), ("web", sketch("bc"))])
            ...     found = rows | MergeSketches.PerKey() | ExtractResult.PerKey()
            ...     _ = found | beam.MapTuple(lambda key, count: print(key, count.value))
            web 3
        """

        def __post_init__(self) -> None:
            freeze_iterators(self)
            super().__post_init__()
            self._by = check_columns("by", self.by)

        def _input_check(self, side: int) -> InputCheck:
            kinds = functools.partial(_kinds_by_key, self._fn, self._by)
            return keyed_check(super()._input_check(side), self._by)._replace(
                kinds=kinds, any_type=True
            )

        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            within = (1,) if self._by is None else ()
            hint = beam.typehints.KV[key_hint(sketches, self._by), bytes]
            return (
                checked_input(sketches, names_in(self._by, self.column), within=within)
                | "Keys"
                >> beam.FlatMap(_by_key, self._by, self.column).with_output_types(tuple[Any, Any])
                | "OneType" >> beam.Map(under_one_key).with_output_types(tuple[Any, Any])
                | beam.CombinePerKey(KeepingKey(self._fn))
                | "Results" >> beam.Map(with_its_key).with_output_types(hint)
            )


def _files_in(element: Any, fn: MergeSketchesFn) -> Iterator[tuple[int, bytes]]:
    for stored in fn._stored_in(element):
        if (sketch := fn._add(None, stored)) is not None:
            yield 0, stored if isinstance(stored, bytes) else sketch.to_bytes()


def _roll_up(files: Iterable[bytes], rollup: Rollup, _fn: MergeSketchesFn) -> bytes:
    """The CombineFn is an argument so that the user's classes are pickled with it."""
    named = ((f"saved file {number}", data) for number, data in enumerate(files, 1))
    return rollup.merge(named).to_bytes()


def _by_key(element: Any, by: Columns | None, column: str | None) -> Iterator[tuple[Any, Any]]:
    if by is None:
        yield pack_pair(element)
    elif not is_table(element):
        yield pack_key(field(element, by)), element
    elif column is None:
        raise ValueError("say which column has the sketches, with column=")
    else:
        for frame in (Frame([part]) for part in parts(element)):
            keys = frame.column(by).encode_nullable(np.arange(frame.size))
            sketches = ({column: stored} for stored in frame.column(column).decode())
            yield from zip(keys, sketches, strict=True)


@named_arguments
class _Extract(ChecksInput):
    """Asks each stored sketch a question.

    Empty bytes count as nothing, as in BigQuery. Where transforms share a sketch, name the
    ``question``: a forest answers with its components, Misra-Gries with its top ten, and the checks
    of a numbering have no default.

    Args:
        question: a CombineFn such as ``HeavyHittersFn(k=100)``, whose answer is wanted. By default
            each sketch gives what its own transform would.
        item: the type of the numbers in DataSketches' KLL: "double", "float", "long" or "int".
    """

    question: SketchFn | None = dataclasses.field(default=None, kw_only=False)
    item: str | None = None

    def __post_init__(self) -> None:
        beam.PTransform.__init__(self)
        question = self.question
        if not (question is None or isinstance(question, SketchFn)):
            raise TypeError(f"expected a CombineFn such as HeavyHittersFn(k=5), not {question!r}")
        if self.item is not None:
            check_item(self.item)
        hint = Any if question is None else question._result_type
        if isinstance(hint, Unweighted):  # the sketches may have been made with weights
            hint = list_of(hint.inner_type, weighted=True)
        self._result_type = hint
        self._answer = functools.partial(_answer, imported_classes(), question, self.item)

    def default_label(self) -> str:
        return type(self).__qualname__

    def _input_check(self, side: int) -> InputCheck:
        return InputCheck(self._answer)


class ExtractResult:
    """Turns stored sketches into answers."""

    @named_arguments
    class Globally(_Extract):
        """Gives an answer for the bytes of each sketch.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([CountDistinctFn(output="sketch").apply("aba")])
            ...     found = rows | ExtractResult.Globally()
            ...     _ = found | beam.Map(lambda count: print(count.value))
            2
        """

        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            return sketches | "Extract" >> beam.Map(self._answer).with_output_types(
                self._result_type
            )

    @named_arguments
    class PerKey(_Extract):
        """Gives ``(key, answer)`` for each ``(key, bytes)``.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([("web", HeavyHittersFn(output="sketch").apply("aba"))])
            ...     found = rows | ExtractResult.PerKey(HeavyHittersFn(1))
            ...     _ = found | beam.MapTuple(lambda key, top: print(key, top[0].item))
            web a
        """

        def _input_check(self, side: int) -> InputCheck:
            return keyed_check(super()._input_check(side), None)

        def expand(self, pairs: beam.PCollection) -> beam.PCollection:
            extract = beam.Map(lambda pair, answer: (pair[0], answer(pair[1])), self._answer)
            return pairs | "Extract" >> extract.with_output_types(
                beam.typehints.KV[key_hint(pairs, None), self._result_type]
            )


def _load(stored: bytes | str, hash: str | None, item: str | None) -> Sketch:
    if isinstance(stored, str):
        try:
            stored = base64.b64decode(stored, validate=True)
        except ValueError:
            raise SketchFormatError(
                f"a sketch in text must be base64, not {stored[:20]!r}"
            ) from None
    return load_sketch(stored, hash=hash, item=item)


def _answer(_classes: list[type], question: SketchFn | None, item: str | None, stored: Any) -> Any:
    """The user's classes are an argument so that they are pickled with it, for the workers."""
    return extract_answer(stored, question, item)


def extract_answer(
    stored: bytes | str | None, question: SketchFn | None, item: str | None = None
) -> Any:
    if not stored:
        return exactly(0) if question is None else question.answer(question.create_accumulator())
    sketch = _load(stored, None, item)
    if question is None:
        return sketch.answer()
    if not question._answers_from(sketch):
        raise TypeError(
            f"{type(question).__name__} needs a {_kind(question._empty)}, "
            f"but the bytes hold a {_kind(sketch)}"
        )
    return question.answer(sketch)


def _kind(sketch: Sketch) -> str:
    return type(getattr(sketch, "custom", sketch)).__name__
