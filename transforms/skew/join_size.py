"""How many rows would a join have?"""

from collections.abc import Iterable, Sequence
from typing import Any

import apache_beam as beam

from ...sketches import AMS, Estimate, Sketch
from ...sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ...sketches.skew.join import JoinSides
from ..core import combine
from ..core.combine_fn import SketchFn
from .shuffle import combines_in_stages


class JoinSize(beam.PTransform):
    """``(left, right) | JoinSize()`` gives, for each window, the size of their inner join.

    Nothing is joined: each side becomes an ``AMS`` sketch, and the answer is their inner product,
    as an ``Estimate``. A null matches nothing.

    Args:
        column: the column, or columns, to join on; by default, the elements themselves.
        right_column: the right side's, if it has another name there.
        key: a function that turns each element, or value of the column, into what is joined on.
        error: as a share of the root of the product of the two sides' second moments.
        confidence, seed: those of ``AMS``.
    """

    def __init__(
        self,
        *,
        column: Iterable[str] | str | None = None,
        right_column: Iterable[str] | str | None = None,
        key: Any = None,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
    ) -> None:
        super().__init__()
        self._empty = AMS(error=error, confidence=confidence, seed=seed)
        left = _Side(self._empty, column=column, key=key)
        right_column = left._fn._column if right_column is None else right_column
        self._sides = left, _Side(self._empty, column=right_column, key=key)

    def display_data(self) -> dict[str, Any]:
        return self._sides[0]._fn.display_data()

    def _extract_input_pvalues(self, sides: Any) -> Any:
        # Left alone, Beam takes a list for the elements of one PCollection.
        return super()._extract_input_pvalues(tuple(sides) if isinstance(sides, list) else sides)

    def expand(self, sides: Any) -> beam.PCollection:
        if not (isinstance(sides, (tuple, list)) and len(sides) == 2):
            raise TypeError("JoinSize takes two PCollections: (left, right) | JoinSize()")
        if sides[0].windowing.windowfn != sides[1].windowing.windowfn:
            raise ValueError("the two sides of JoinSize must have the same windows")
        tagged = []
        for number, (name, elements) in enumerate(zip(("Left", "Right"), sides, strict=True)):
            # Some runners store what they flatten, so where it is safe only sketches get that far.
            if all(map(combines_in_stages, sides)):
                elements = elements | f"Sketch{name}" >> self._sides[number]
            tag = beam.Map(_tagged, number).with_output_types(tuple[int, Any])
            tagged.append(elements | f"Tag{name}" >> tag)
        multiply = _Multiply(self._empty, [side._fn for side in self._sides])
        return tagged | "Both" >> beam.Flatten() | "Multiply" >> multiply


def _tagged(element: Any, side: int) -> tuple[int, Any]:
    return side, element


class _SideFn(SketchFn):
    def answer(self, sketch: Sketch) -> Sketch:
        return sketch.copy()


class _Side(combine.Globally):
    fn_type = _SideFn


class _MultiplyFn(SketchFn):
    """Combines ``(side, element)``."""

    result_type = Estimate

    def __init__(self, empty: AMS, sides: Sequence[SketchFn]) -> None:
        super().__init__(JoinSides(**empty._parameters()))
        self._sides, self._direct = sides, frozenset()

    def add_input(self, sketch: Any, element: Any) -> Sketch:
        if isinstance(element, JoinSides):
            sketch.merge(element)
        else:
            side, rows = element
            self._sides[side].add_input(sketch.sides[side], rows)
        return sketch

    def answer(self, sketch: JoinSides) -> Estimate:
        left, right = sketch.sides
        return left.inner_product(right)


class _Multiply(combine.Globally):
    fn_type = _MultiplyFn
