"""How many different values?"""

from typing import Any

from ..sketches import Estimate, HyperLogLog
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ..sketches.distinct.methods import DistinctSketch, distinct_sketch
from .core import combine
from .core.combine_fn import SketchFn
from .core.many_keys import Distincts


class CountDistinctFn(SketchFn):
    """Gives the number of distinct values as an ``Estimate``.

    ``method`` is "hyperloglog", "minhash" or "loglog". ``error``, ``confidence``, ``precision``,
    ``k``, ``seed`` and ``hash`` are those of its sketch; the other arguments are ``column``,
    ``key`` and ``output``. ``output="datasketches"`` implies that hash.
    """

    _result_type = Estimate

    def __init__(
        self,
        *,
        method: str = "hyperloglog",
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        precision: int | None = None,
        k: int | None = None,
        seed: int = DEFAULT_SEED,
        hash: str | None = None,
        **options: Any,
    ) -> None:
        if hash is None and options.get("output") == "datasketches":
            hash = "datasketches"
        sketch = distinct_sketch(
            method,
            error=error,
            confidence=confidence,
            seed=seed,
            precision=precision,
            k=k,
            hash=hash,
        )
        super().__init__(sketch, **options)

    def answer(self, sketch: DistinctSketch) -> Estimate:
        return sketch.estimate()

    def _distincts(self) -> Distincts | None:
        like, column = self._empty, self._column
        if column is None or not isinstance(like, HyperLogLog) or like.hash != "bigquery":
            return None
        return Distincts(like, [column], lambda counted: counted[0].distinct)


class CountDistinct:
    """How many different values? The arguments are those of ``CountDistinctFn``."""

    class Globally(combine.Globally):
        _fn_type = CountDistinctFn

    class PerKey(combine.PerKey):
        _fn_type = CountDistinctFn
