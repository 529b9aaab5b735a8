"""Beam transforms, named for their questions. The names in ``__all__`` are the public interface."""

from ..sketches import ColumnProfile, Estimate, HeavyHitter, Moments
from .core.combine_fn import SketchFn
from .distinct import CountDistinct, CountDistinctFn
from .heavy_hitters import HeavyHitters, HeavyHittersFn
from .numeric import MeanVariance, MeanVarianceFn, Quantiles, QuantilesFn
from .profile import Profile, ProfileFn
from .window_batches import WindowBatches

__all__ = [
    "ColumnProfile",
    "CountDistinct",
    "CountDistinctFn",
    "Estimate",
    "HeavyHitter",
    "HeavyHitters",
    "HeavyHittersFn",
    "MeanVariance",
    "MeanVarianceFn",
    "Moments",
    "Profile",
    "ProfileFn",
    "Quantiles",
    "QuantilesFn",
    "SketchFn",
    "WindowBatches",
]
