"""How often does a given value occur?"""

from collections.abc import Iterable
from typing import Any

from ..sketches import CountMin, HeavyHitter
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from .core import combine
from .core.weighted_fn import WeightedFn


class FrequenciesFn(WeightedFn):
    """Gives a ``CountMin`` to look values up in, for instance as a side input.

    ``error``, ``confidence``, ``width``, ``depth`` and ``seed`` are those of ``CountMin``; the
    other arguments are ``column``, ``key``, ``output`` and ``weight``.
    """

    def __init__(
        self,
        *,
        items: Iterable[Any] | None = None,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        width: int | None = None,
        depth: int | None = None,
        seed: int = DEFAULT_SEED,
        **options: Any,
    ) -> None:
        empty = CountMin(error=error, confidence=confidence, width=width, depth=depth, seed=seed)
        self._items = None if items is None else list(items)
        self._result_type = CountMin if items is None else list[HeavyHitter]
        super().__init__(empty, **options)

    def answer(self, sketch: CountMin) -> Any:
        if self._items is None:
            return sketch.copy()
        return [HeavyHitter(item, sketch.estimate(item)) for item in self._items]


class Frequencies:
    """How often does a given value occur? The arguments are those of ``FrequenciesFn``."""

    class Globally(combine.Globally):
        _fn_type = FrequenciesFn

    class PerKey(combine.PerKey):
        _fn_type = FrequenciesFn
