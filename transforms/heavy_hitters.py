"""Which values are most common?"""

from typing import Any

from ..sketches import HeavyHitter, MisraGries
from ..sketches.frequency.misra_gries import sized_for_top
from .core import combine
from .core.combine_fn import SketchFn


class HeavyHittersFn(SketchFn):
    """Gives the ``k`` most frequent values as a list of ``HeavyHitter``, most frequent first.

    ``error`` and ``counters`` are those of ``MisraGries``; the other arguments are those of
    ``SketchFn``.
    """

    result_type = list[HeavyHitter]

    def __init__(
        self,
        k: int = 10,
        *,
        error: float | None = None,
        counters: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(sized_for_top(k, error, counters), **options)
        self._k = k

    def answer(self, sketch: MisraGries) -> list[HeavyHitter]:
        return sketch.top(self._k)

    def display_data(self) -> dict[str, Any]:
        return {**super().display_data(), "k": self._k}


class HeavyHitters:
    """Which values are most common? The arguments are those of ``HeavyHittersFn``."""

    class Globally(combine.Globally):
        fn_type = HeavyHittersFn

    class PerKey(combine.PerKey):
        fn_type = HeavyHittersFn
