"""Beam transforms, named for their questions. The names in ``__all__`` are the public interface."""

from ..sketches import ColumnProfile, Estimate, HeavyHitter, HitCurve, Moments
from .bloom_join import BloomJoin
from .caching import ReuseDistance
from .core.combine_fn import SketchFn
from .counting import ApproximateCount, ApproximateCountFn
from .distinct import CountDistinct, CountDistinctFn
from .drop_seen import DropSeen
from .frequencies import Frequencies, FrequenciesFn
from .heavy_hitters import HeavyHitters, HeavyHittersFn
from .membership import BuildBloomFilter, BuildBloomFilterFn, FilterByBloom
from .numeric import MeanVariance, MeanVarianceFn, Quantiles, QuantilesFn
from .profile import Profile, ProfileFn
from .sampling import (
    RepeatFraction,
    RepeatFractionFn,
    ReservoirSample,
    ReservoirSampleFn,
    SampleByKey,
)
from .skew.join_size import JoinSize
from .skew.moment import FrequencyMoment, FrequencyMomentFn
from .sliding import SlidingCount
from .window_batches import WindowBatches

__all__ = [
    "ApproximateCount",
    "ApproximateCountFn",
    "BloomJoin",
    "BuildBloomFilter",
    "BuildBloomFilterFn",
    "ColumnProfile",
    "CountDistinct",
    "CountDistinctFn",
    "DropSeen",
    "Estimate",
    "FilterByBloom",
    "Frequencies",
    "FrequenciesFn",
    "FrequencyMoment",
    "FrequencyMomentFn",
    "HeavyHitter",
    "HeavyHitters",
    "HeavyHittersFn",
    "HitCurve",
    "JoinSize",
    "MeanVariance",
    "MeanVarianceFn",
    "Moments",
    "Profile",
    "ProfileFn",
    "Quantiles",
    "QuantilesFn",
    "RepeatFraction",
    "RepeatFractionFn",
    "ReservoirSample",
    "ReservoirSampleFn",
    "ReuseDistance",
    "SampleByKey",
    "SketchFn",
    "SlidingCount",
    "WindowBatches",
]
