"""How often does a given value occur?"""

from typing import Any, ClassVar

from ..sketches import CountMin
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from .core import combine
from .core.weighted_fn import WeightedFn


class _WeightedCountMin(CountMin):
    """Sums of fractions round by their order, so shards are sorted for a run to repeat exactly."""

    __slots__ = ()
    _ORDER_FREE = False


class FrequenciesFn(WeightedFn):
    """Gives a ``CountMin`` to look values up in, for instance as a side input.

    ``error``, ``confidence``, ``width``, ``depth`` and ``seed`` are those of ``CountMin``; the
    other arguments are those of ``WeightedFn``.
    """

    result_type: ClassVar[Any] = CountMin

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        width: int | None = None,
        depth: int | None = None,
        seed: int = DEFAULT_SEED,
        **options: Any,
    ) -> None:
        weighted = options.get("weighted") or options.get("weight") is not None
        kind = _WeightedCountMin if weighted else CountMin
        empty = kind(error=error, confidence=confidence, width=width, depth=depth, seed=seed)
        super().__init__(empty, **options)

    def answer(self, sketch: CountMin) -> Any:
        return CountMin.from_bytes(sketch.to_bytes())

    def display_data(self) -> dict[str, Any]:
        return {**super().display_data(), "sketch": CountMin.__name__}


class Frequencies:
    """How often does a given value occur? The arguments are those of ``FrequenciesFn``."""

    class Globally(combine.Globally):
        fn_type = FrequenciesFn

    class PerKey(combine.PerKey):
        fn_type = FrequenciesFn
