"""How many different values?"""

from typing import Any

from ..sketches import Estimate, HyperLogLog
from ..sketches.core.sizing import DEFAULT_CONFIDENCE
from .core import combine
from .core.combine_fn import SketchFn


class CountDistinctFn(SketchFn):
    """Gives the number of distinct values as an ``Estimate``.

    ``error``, ``confidence`` and ``precision`` are those of ``HyperLogLog``; the other arguments
    are those of ``SketchFn``.
    """

    result_type = Estimate

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        precision: int | None = None,
        **options: Any,
    ) -> None:
        sketch = HyperLogLog(error=error, confidence=confidence, precision=precision)
        super().__init__(sketch, **options)

    def answer(self, sketch: HyperLogLog) -> Estimate:
        return sketch.estimate()


class CountDistinct:
    """How many different values? The arguments are those of ``CountDistinctFn``."""

    class Globally(combine.Globally):
        fn_type = CountDistinctFn

    class PerKey(combine.PerKey):
        fn_type = CountDistinctFn
