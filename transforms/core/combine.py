"""``Globally`` and ``PerKey``, written once for every ``SketchFn``."""

import copy
import random
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import apache_beam as beam
from apache_beam.transforms.trigger import AccumulationMode
from apache_beam.transforms.window import GlobalWindows, TimestampCombiner

from ...sketches import Sketch
from ...sketches.core.sizing import check_integer
from .combine_fn import SketchFn
from .fields import check_columns
from .grouping import SketchByKey, SketchPairs
from .keys import pack_pair, unpack_key
from .many_keys import DistinctByKey
from .windows import fires_once, is_whole

# Coders inferred from the input could overflow on its values; Any takes them all.
_PAIR = tuple[Any, Any]


class _Combine(beam.PTransform):
    _fn_type: ClassVar[type[SketchFn]]

    def __init__(self, *args: Any, fanout: int | None = None, **options: Any) -> None:
        self.combine_fn = self._fn = self._fn_type(*args, **options)
        self._fanout = 1 if fanout is None else check_integer("fanout", fanout, 1)
        super().__init__()

    def default_label(self) -> str:
        column = self._fn._column
        return type(self).__qualname__ + ("" if column is None else f"({column})")

    def display_data(self) -> dict[str, Any]:
        return {**self._fn.display_data(), "fanout": self._fanout}

    def _combine(self, pairs: beam.PCollection) -> beam.PCollection:
        at_the_end = pairs.windowing.timestamp_combiner == TimestampCombiner.OUTPUT_AT_EOW
        if not pairs.is_bounded and at_the_end and fires_once(pairs):
            pairs |= "Sketch" >> beam.ParDo(SketchPairs(self._fn)).with_output_types(_PAIR)
        if self._fanout > 1:
            pairs = self._spread(pairs)
        return pairs | "Combine" >> beam.CombinePerKey(self._fn)

    def _spread(self, pairs: beam.PCollection) -> beam.PCollection:
        """Combines each key in ``fanout`` parts first, and gives ``(key, sketch)``.

        Beam's own fanout assigns windows a second time, which moves sessions. Here elements keep
        their windows; only the first stage's panes are made discarding, lest they count twice.
        """
        windowing = pairs.windowing
        spread = pairs | "Spread" >> beam.ParDo(_Spread(self._fanout)).with_output_types(_PAIR)
        spread._windowing = copy.copy(windowing)
        spread._windowing.accumulation_mode = AccumulationMode.DISCARDING
        gathered = (
            spread
            | "CombineParts" >> beam.CombinePerKey(_Partial(self._fn))
            | "Gather" >> beam.MapTuple(lambda key, part: (key[0], part)).with_output_types(_PAIR)
        )
        gathered._windowing = windowing
        return gathered


class Globally(_Combine):
    """One result a window. In the global window, no input gives the result of an empty sketch.

    Takes the arguments of its CombineFn, and ``fanout``: in how many parts to merge first, when
    there are too many shards for one worker to merge.
    """

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        fn, result = self._fn, self._fn._output_type()
        whole = is_whole(elements)
        keying = beam.ParDo(_SketchBundle(fn) if whole else _OneKey())
        keyed = elements | "OneKey" >> keying.with_output_types(tuple[None, Any])
        combined = self._combine(keyed)
        if not whole:
            return combined | "Results" >> beam.Values().with_output_types(result)
        # Untyped, because a schema's coder would turn exact integers into doubles.
        results = combined | "Results" >> beam.Map(_result).with_output_types(object)
        return (
            elements.pipeline
            | "Once" >> beam.Impulse()
            | "OrEmpty"
            >> beam.FlatMap(
                lambda _, found: found or [fn.extract_output(fn.create_accumulator())],
                beam.pvalue.AsList(results),
            ).with_output_types(result)
        )


class PerKey(_Combine):
    """One ``(key, result)`` for each key and window.

    Takes ``(key, element)`` pairs; or, with ``by``, tables, Rows or dicts and the column (or list
    of columns) to group them by. Also takes the arguments of its CombineFn, and ``fanout``: in how
    many parts to combine each key first, when one key is hot.
    """

    def __init__(self, *args: Any, by: Iterable[str] | str | None = None, **options: Any) -> None:
        self._by = check_columns("by", by)
        super().__init__(*args, **options)

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        fn, key_type = self._fn, Any
        plain = self._fanout == 1 and fn._output == "result" and fn._key is None
        if self._by is None:
            keying = beam.Map(pack_pair).with_output_types(_PAIR)
            key_type = getattr(elements.element_type, "tuple_types", (Any,))[0]
            combined = self._combine(elements | "Keys" >> keying)
        elif plain and is_whole(elements) and (question := fn._distincts()):
            combined = elements | DistinctByKey(question, self._by)
        else:
            keying = beam.ParDo(SketchByKey(fn, self._by)).with_output_types(_PAIR)
            combined = self._combine(elements | "Keys" >> keying)
        return combined | "Results" >> beam.Map(_with_key_unpacked).with_output_types(
            beam.typehints.KV[key_type, self._fn._output_type()]
        )


def _with_key_unpacked(pair: Any) -> Any:
    return unpack_key(pair[0]), pair[1]


def _result(pair: Any) -> Any:
    return pair[1]


class _OneKey(beam.DoFn):
    def process(self, element: Any) -> Iterable[tuple[None, Any]]:
        return ((None, element),)


class _SketchBundle(beam.DoFn):
    """One sketch for each bundle of the global window, at half the cost of Beam's pre-combine."""

    _HELD = 4096

    def __init__(self, fn: SketchFn) -> None:
        super().__init__()
        self._fn, self._direct = fn, fn._direct

    def start_bundle(self) -> None:
        self._sketch = self._fn.create_accumulator()
        self._held: list[Any] = []

    def process(self, element: Any) -> None:
        if type(element) in self._direct:
            self._held.append(element)
            if len(self._held) >= self._HELD:
                self._flush()
        else:
            if self._held:
                self._flush()
            self._fn.add_input(self._sketch, element)

    def finish_bundle(self) -> Iterator[Any]:
        self._flush()
        sketch = self._sketch
        del self._sketch
        if sketch.rows or sketch != self._fn._empty:  # an empty table still names its columns
            yield GlobalWindows.windowed_value_at_end_of_window((None, sketch))

    def _flush(self) -> None:
        if self._held:
            self._sketch.update(self._held)
            self._held = []


class _Spread(beam.DoFn):
    """Sends a whole bundle to one part, so that it is still combined before the shuffle."""

    def __init__(self, fanout: int) -> None:
        super().__init__()
        self._fanout = fanout

    def start_bundle(self) -> None:
        self._part = random.randrange(self._fanout)

    def process(self, pair: tuple[Any, Any]) -> Iterator[tuple[Any, Any]]:
        yield (pair[0], self._part), pair[1]


class _Partial(beam.CombineFn):
    """A ``SketchFn`` that gives its sketch in place of its answer."""

    def __init__(self, fn: SketchFn) -> None:
        super().__init__()
        self._fn = fn

    def create_accumulator(self) -> Sketch:
        return self._fn.create_accumulator()

    def add_input(self, sketch: Sketch, element: Any) -> Sketch:
        return self._fn.add_input(sketch, element)

    def merge_accumulators(self, accumulators: Iterable[Sketch]) -> Sketch:
        return self._fn.merge_accumulators(accumulators)

    def extract_output(self, sketch: Sketch) -> Any:
        return sketch

    def get_accumulator_coder(self) -> beam.coders.Coder:
        return self._fn.get_accumulator_coder()
