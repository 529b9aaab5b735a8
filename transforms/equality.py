"""Do two collections hold the same elements?"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import apache_beam as beam

from ..sketches import Equality, Fingerprint, Sketch
from ..sketches.core.frame import Frame
from ..sketches.verification.fingerprint import FingerprintPair
from .core import combine
from .core.combine_fn import SketchFn
from .skew.shuffle import combines_in_stages


class StreamsEqual(beam.PTransform):
    """``(left, right) | StreamsEqual()`` gives, for each window, an ``Equality``.

    The two are compared as unordered collections, in which repeats count. Elements are values,
    records (dicts, Rows or named tuples), arrays or tables; only fingerprints are shuffled.

    To compare sequences, give each element as ``(index, value)``; or give one PCollection of
    ``(index, value, side)``, where ``side`` is 0 or 1.

    Args:
        column: the column, or columns, to compare; by default, whole elements or rows.
        right_column: the right side's, if it has other names there.
        key: a function that turns each element, or value of the column, into what is compared.
        seed: chooses the point; by default a fresh one, drawn now for all the workers.
    """

    def __init__(
        self,
        *,
        column: Iterable[str] | str | None = None,
        right_column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self._empty = Fingerprint(seed=seed)
        left = _Side(self._empty, column=column, key=key)
        right_column = left._fn._column if right_column is None else right_column
        self._sides = left, _Side(self._empty, column=right_column, key=key)

    def display_data(self) -> dict[str, Any]:
        return self._sides[0]._fn.display_data()

    def _extract_input_pvalues(self, sides: Any) -> Any:
        # Left alone, Beam takes a list for the elements of one PCollection.
        return super()._extract_input_pvalues(tuple(sides) if isinstance(sides, list) else sides)

    def expand(self, sides: Any) -> beam.PCollection:
        compare = _Compare(self._empty.seed, [side._fn for side in self._sides])
        if isinstance(sides, beam.PCollection):
            entries = beam.Map(_tagged_entry).with_output_types(tuple[int, Any])
            return sides | "Entries" >> entries | "Compare" >> compare
        if not (isinstance(sides, (tuple, list)) and len(sides) == 2):
            raise TypeError("StreamsEqual takes two PCollections: (left, right) | StreamsEqual()")
        if sides[0].windowing.windowfn != sides[1].windowing.windowfn:
            raise ValueError("the two sides of StreamsEqual must have the same windows")
        tagged = []
        for number, (name, elements) in enumerate(zip(("Left", "Right"), sides, strict=True)):
            # Some runners store what they flatten, so where it is safe only sketches get that far.
            if all(map(combines_in_stages, sides)):
                elements = elements | f"Sketch{name}" >> self._sides[number]
            tag = beam.Map(_tagged, number).with_output_types(tuple[int, Any])
            tagged.append(elements | f"Tag{name}" >> tag)
        return tagged | "Both" >> beam.Flatten() | "Compare" >> compare


def _tagged(element: Any, side: int) -> tuple[int, Any]:
    return side, element


def _tagged_entry(entry: Any) -> tuple[int, Any]:
    if not (isinstance(entry, (tuple, list)) and len(entry) == 3 and entry[2] in (0, 1)):
        raise ValueError(
            f"expected (index, value, side) with a side of 0 or 1, not {entry!r:.60}; "
            "two PCollections go in as (left, right) | StreamsEqual()"
        )
    return int(entry[2]), (entry[0], entry[1])


class _SideFn(SketchFn):
    def answer(self, sketch: Sketch) -> Sketch:
        return sketch.copy()

    def _values(self, frame: Frame) -> Any:
        return frame if self._column is None and self._key is None else super()._values(frame)


class _Side(combine.Globally):
    fn_type = _SideFn


class _CompareFn(SketchFn):
    """Combines ``(side, element)``."""

    result_type = Equality

    def __init__(self, seed: int, sides: Sequence[SketchFn]) -> None:
        super().__init__(FingerprintPair(seed=seed))
        self._sides, self._direct = sides, frozenset()

    def add_input(self, sketch: Any, element: Any) -> Sketch:
        if isinstance(element, FingerprintPair):
            sketch.merge(element)
        else:
            side, rows = element
            self._sides[side].add_input(sketch.sides[side], rows)
        return sketch

    def answer(self, sketch: FingerprintPair) -> Equality:
        left, right = sketch.sides
        return left.compare(right)


class _Compare(combine.Globally):
    fn_type = _CompareFn
