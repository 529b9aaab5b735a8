"""What are the mean, the variance and the quantiles?"""

from collections.abc import Iterable
from typing import Any

from ..sketches import KLL, Estimate, Moments, RunningMoments
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ..sketches.numeric.kll import DEFAULT_QUANTILES, check_quantiles
from .core import combine
from .core.combine_fn import SketchFn


class MeanVarianceFn(SketchFn):
    """Gives the ``Moments`` of some numbers.

    The arguments are ``column``, ``key`` and ``output``.
    """

    _result_type = Moments

    def __init__(self, **options: Any) -> None:
        super().__init__(RunningMoments(), **options)

    def answer(self, sketch: RunningMoments) -> Moments:
        return sketch.summary()


class MeanVariance:
    """What are the mean and variance? The arguments are those of ``MeanVarianceFn``."""

    class Globally(combine.Globally):
        _fn_type = MeanVarianceFn

    class PerKey(combine.PerKey):
        _fn_type = MeanVarianceFn


class QuantilesFn(SketchFn):
    """Gives a dict from each of ``quantiles`` to its ``Estimate``; empty if there is no data.

    ``error``, ``confidence``, ``k`` and ``seed`` are those of ``KLL``; the other arguments are
    ``column``, ``key`` and ``output``.
    """

    _result_type = dict[float, Estimate]

    def __init__(
        self,
        quantiles: Iterable[float] = DEFAULT_QUANTILES,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        k: int | None = None,
        seed: int = DEFAULT_SEED,
        **options: Any,
    ) -> None:
        super().__init__(KLL(error=error, confidence=confidence, k=k, seed=seed), **options)
        self._quantiles = check_quantiles(quantiles)

    def answer(self, sketch: KLL) -> dict[float, Estimate]:
        return sketch.quantiles(self._quantiles)

    def display_data(self) -> dict[str, Any]:
        return {**super().display_data(), "quantiles": str(self._quantiles)}


class Quantiles:
    """What are the median and other quantiles? The arguments are those of ``QuantilesFn``."""

    class Globally(combine.Globally):
        _fn_type = QuantilesFn

    class PerKey(combine.PerKey):
        _fn_type = QuantilesFn
