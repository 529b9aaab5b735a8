"""Beam transforms, named for their questions. The names in ``__all__`` are the public interface."""

from ..sketches import (
    Bipartition,
    ColumnProfile,
    Components,
    Equality,
    Estimate,
    HeavyHitter,
    HitCurve,
    MatchedEdges,
    Moments,
    Verdict,
)
from ..sketches.grouped.result_batch import ResultBatch
from ..sketches.patterns.match import PatternMatch
from .bloom_join import BloomJoin
from .caching import ReuseDistance
from .counting import ApproximateCount, ApproximateCountFn
from .distinct import CountDistinct, CountDistinctFn
from .drop_seen import DropSeen
from .equality import StreamsEqual
from .frequencies import Frequencies, FrequenciesFn
from .graphs.connectivity import (
    Bipartiteness,
    BipartitenessFn,
    ConnectedComponents,
    ConnectedComponentsFn,
)
from .graphs.matching import Matching
from .graphs.weighted_matching import WeightedMatching
from .heavy_hitters import (
    HeavyHitters,
    HeavyHittersByColumn,
    HeavyHittersByColumnFn,
    HeavyHittersFn,
)
from .membership import BuildBloomFilter, BuildBloomFilterFn, FilterByBloom
from .numbering import (
    AllDistinct,
    AllDistinctFn,
    IsPermutation,
    IsPermutationFn,
    MissingNumber,
    MissingNumberFn,
)
from .numeric import MeanVariance, MeanVarianceFn, Quantiles, QuantilesFn
from .patterns import MatchesPattern
from .profile import Profile, ProfileFn
from .results import ToDicts, ToRows, to_dicts
from .sample_rows import RowSample, SampleRows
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
from .stored import ExtractResult, MergeSketches, MergeSketchesFn
from .window_batches import WindowBatches

__all__ = [
    "AllDistinct",
    "AllDistinctFn",
    "ApproximateCount",
    "ApproximateCountFn",
    "Bipartiteness",
    "BipartitenessFn",
    "Bipartition",
    "BloomJoin",
    "BuildBloomFilter",
    "BuildBloomFilterFn",
    "ColumnProfile",
    "Components",
    "ConnectedComponents",
    "ConnectedComponentsFn",
    "CountDistinct",
    "CountDistinctFn",
    "DropSeen",
    "Equality",
    "Estimate",
    "ExtractResult",
    "FilterByBloom",
    "Frequencies",
    "FrequenciesFn",
    "FrequencyMoment",
    "FrequencyMomentFn",
    "HeavyHitter",
    "HeavyHitters",
    "HeavyHittersByColumn",
    "HeavyHittersByColumnFn",
    "HeavyHittersFn",
    "HitCurve",
    "IsPermutation",
    "IsPermutationFn",
    "JoinSize",
    "MatchedEdges",
    "MatchesPattern",
    "Matching",
    "MeanVariance",
    "MeanVarianceFn",
    "MergeSketches",
    "MergeSketchesFn",
    "MissingNumber",
    "MissingNumberFn",
    "Moments",
    "PatternMatch",
    "Profile",
    "ProfileFn",
    "Quantiles",
    "QuantilesFn",
    "RepeatFraction",
    "RepeatFractionFn",
    "ReservoirSample",
    "ReservoirSampleFn",
    "ResultBatch",
    "ReuseDistance",
    "RowSample",
    "SampleByKey",
    "SampleRows",
    "SlidingCount",
    "StreamsEqual",
    "ToDicts",
    "ToRows",
    "Verdict",
    "WeightedMatching",
    "WindowBatches",
    "to_dicts",
]
