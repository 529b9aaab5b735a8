"""Sketches as bytes: merging them later, and asking them their question."""

from collections.abc import Callable, Iterable
from typing import Any

import apache_beam as beam

from ..sketches import (
    KLL,
    CountMin,
    MisraGries,
    Reservoir,
    RunningMoments,
    Sketch,
    SpanningForest,
    TableProfile,
)
from ..sketches.core.errors import suggestion
from ..sketches.core.estimate import exactly
from ..sketches.distinct.methods import DistinctSketch
from ..sketches.formats import WRITERS, load_sketch
from ..sketches.skew.exact import RowCount
from .core.coders import OptionalSketchCoder
from .core.combine_fn import SketchFn, in_stable_order
from .core.fields import check_columns, field
from .core.keys import pack_key, pack_pair, unpack_key
from .core.windows import is_whole
from .graphs.connectivity import ConnectedComponentsFn


class MergeSketchesFn(beam.CombineFn):
    """Merges stored sketches of any one kind, ours or BigQuery's or DataSketches', into bytes.

    It needs no parameters. ``None`` and empty bytes are passed over, and are what no input gives.

    Args:
        column: where Rows or dicts have the bytes.
        output: "sketch" for our format, "bigquery" or "datasketches".
    """

    def __init__(self, *, column: str | None = None, output: str = "sketch") -> None:
        super().__init__()
        if output not in WRITERS:
            raise ValueError(f'output cannot be "{output}"; {suggestion(str(output), WRITERS)}')
        self._column, self._output = column, output
        self.with_input_types(Any).with_output_types(bytes)

    def create_accumulator(self) -> Sketch | None:
        return None

    def add_input(self, merged: Sketch | None, element: Any) -> Sketch | None:
        stored = element if self._column is None else field(element, self._column)
        if stored is None or stored == b"":
            return merged
        sketch = stored.copy() if isinstance(stored, Sketch) else load_sketch(stored)
        if merged is None:
            return sketch
        merged.merge(sketch)
        return merged

    def merge_accumulators(self, accumulators: Iterable[Sketch | None]) -> Sketch | None:
        merged = None
        for sketch in in_stable_order(each for each in accumulators if each is not None):
            if merged is None:
                merged = sketch.copy()
            else:
                merged.merge(sketch)
        return merged

    def extract_output(self, merged: Sketch | None) -> bytes:
        return b"" if merged is None else WRITERS[self._output](merged)

    def get_accumulator_coder(self) -> beam.coders.Coder:
        return OptionalSketchCoder()


class MergeSketches:
    """Rolls stored sketches up. The arguments are those of ``MergeSketchesFn``."""

    class Globally(beam.PTransform):
        def __init__(self, **options: Any) -> None:
            super().__init__()
            self.combine_fn = self._fn = MergeSketchesFn(**options)

        def default_label(self) -> str:
            return type(self).__qualname__

        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            whole = is_whole(sketches)
            return sketches | beam.CombineGlobally(self._fn).with_defaults(whole)

    class PerKey(beam.PTransform):
        """Takes ``(key, bytes)`` pairs; or, with ``by`` and ``column``, Rows or dicts."""

        def __init__(self, *, by: Iterable[str] | str | None = None, **options: Any) -> None:
            super().__init__()
            self._by, self._fn = check_columns("by", by), MergeSketchesFn(**options)
            self.combine_fn = self._fn

        def default_label(self) -> str:
            return type(self).__qualname__

        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            by = self._by
            pair = pack_pair if by is None else lambda row: (pack_key(field(row, by)), row)
            return (
                sketches
                | "Keys" >> beam.Map(pair).with_output_types(tuple[Any, Any])
                | beam.CombinePerKey(self._fn)
                | "Results"
                >> beam.MapTuple(lambda key, merged: (unpack_key(key), merged)).with_output_types(
                    tuple[Any, bytes]
                )
            )


class _Extract(beam.PTransform):
    def __init__(self, question: SketchFn | None = None) -> None:
        super().__init__()
        if not (question is None or isinstance(question, SketchFn)):
            raise TypeError(f"expected a CombineFn such as HeavyHittersFn(k=5), not {question!r}")
        self._question = question
        self._result_type = Any if question is None else question._result_type

    def default_label(self) -> str:
        return type(self).__qualname__


class ExtractResult:
    """Turns stored sketches into answers.

    Each gives what its own transform would by default, or else the answer of ``question``, a
    CombineFn such as ``HeavyHittersFn(k=100)``. Empty bytes count as nothing, as in BigQuery.
    Where transforms share a sketch, name the ``question``: a forest answers with its components,
    Misra-Gries with its top ten, and the checks of a numbering have no default.
    """

    class Globally(_Extract):
        def expand(self, sketches: beam.PCollection) -> beam.PCollection:
            return sketches | beam.Map(extract_answer, self._question).with_output_types(
                self._result_type
            )

    class PerKey(_Extract):
        def expand(self, pairs: beam.PCollection) -> beam.PCollection:
            extract = beam.Map(
                lambda pair, question: (pair[0], extract_answer(pair[1], question)), self._question
            )
            return pairs | "Extract" >> extract.with_output_types(
                beam.typehints.KV[Any, self._result_type]
            )


def extract_answer(stored: bytes | None, question: SketchFn | None) -> Any:
    if not stored:
        return exactly(0) if question is None else question.answer(question.create_accumulator())
    sketch: Any = load_sketch(stored)
    if question is not None:
        wanted = type(question._empty)
        if not isinstance(sketch, wanted) and not (
            isinstance(sketch, DistinctSketch) and issubclass(wanted, DistinctSketch)
        ):
            raise TypeError(
                f"{type(question).__name__} needs a {wanted.__name__}, "
                f"but the bytes hold a {type(sketch).__name__}"
            )
        return question.answer(sketch)
    for kind, answer in _ANSWERS.items():
        if isinstance(sketch, kind):
            return answer(sketch)
    return sketch.estimate() if hasattr(sketch, "estimate") else sketch


# Every other sketch gives its estimate, or, if it has none, itself.
_ANSWERS: dict[type[Sketch], Callable[[Any], Any]] = {
    MisraGries: lambda sketch: sketch.top(10),
    KLL: KLL.quantiles,
    RunningMoments: RunningMoments.summary,
    TableProfile: TableProfile.summary,
    Reservoir: Reservoir.sample,
    RowCount: lambda sketch: exactly(sketch.rows - sketch.nulls),
    SpanningForest: lambda sketch: ConnectedComponentsFn().answer(sketch),
    CountMin: lambda sketch: sketch,
}
