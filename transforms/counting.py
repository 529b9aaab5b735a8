"""How many, in a few bits?"""

from typing import Any

from ..sketches import Estimate
from ..sketches.core.frame import Frame
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ..sketches.counting.morris import MorrisCounter
from ..sketches.counting.shards import PROCESS_SHARDS, Shards
from .core import combine
from .core.combine_fn import SketchFn


class ApproximateCountFn(SketchFn):
    """Gives the number of elements or rows, or of values in ``column``, as an ``Estimate``.

    Nulls are not counted. Beam's own ``Count`` is exact and no dearer: Morris's method pays only
    with very many counters. ``error``, ``confidence``, ``base``, ``copies``, ``groups`` and
    ``seed`` are those of ``MorrisCounter``; the other arguments are ``column``, ``key`` and
    ``output``.
    """

    _result_type = Estimate

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        base: float | None = None,
        copies: int | None = None,
        groups: int | None = None,
        seed: int = DEFAULT_SEED,
        **options: Any,
    ) -> None:
        counter = MorrisCounter(
            error=error,
            confidence=confidence,
            base=base,
            copies=copies,
            groups=groups,
            seed=seed,
            shard=0,
        )
        super().__init__(counter, **options)
        # Sketches may be merged with another transform's, so they must not share its flips.
        self._shards = Shards(PROCESS_SHARDS.draw() if self._output == "sketch" else 0)
        self._counts_rows = self._column is None and self._key is None

    def create_accumulator(self) -> MorrisCounter:
        return MorrisCounter(**self._empty._parameters() | {"shard": self._shards.draw()})

    def answer(self, sketch: MorrisCounter) -> Estimate:
        return sketch.estimate()

    def _add_element(self, sketch: MorrisCounter, element: Any) -> None:
        value = self._value(element)
        try:
            sketch.add(value)
        except TypeError:  # what has no hash can still be counted
            sketch._count(1)

    def _add_frame(self, sketch: MorrisCounter, frame: Frame) -> None:
        if self._counts_rows:
            sketch._count(frame.size)
        else:
            super()._add_frame(sketch, frame)


class ApproximateCount:
    """How many, in a few bits? The arguments are those of ``ApproximateCountFn``."""

    class Globally(combine.Globally):
        _fn_type = ApproximateCountFn

    class PerKey(combine.PerKey):
        _fn_type = ApproximateCountFn
