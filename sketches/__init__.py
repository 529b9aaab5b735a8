"""Streaming summaries that need no Beam. The names in ``__all__`` are the public interface."""

from .caching.hit_curve import HitCurve
from .caching.lru_stack import LRUStack
from .caching.splay_tree import SplayTree
from .core.boosting import median_of_means
from .core.errors import MergeError, SketchFormatError
from .core.estimate import Estimate
from .core.families import FourWiseHash, PolynomialHash, UniversalHash
from .core.plain import plain as to_plain
from .core.sketch import Sketch
from .counting.morris import MorrisCounter
from .distinct.hyperloglog import HyperLogLog
from .distinct.loglog import LogLog
from .distinct.minhash import MinHash
from .frequency.count_min import CountMin
from .frequency.misra_gries import HeavyHitter, MisraGries
from .graphs.forest import Bipartition, Components, SpanningForest
from .graphs.greedy import GreedyMatcher
from .graphs.local_ratio import LocalRatioMatcher
from .graphs.matched import MatchedEdges
from .graphs.weight_classes import WeightClassMatcher
from .membership.bloom import BloomFilter
from .minimax import Minimax, solve_minimax
from .numeric.kll import KLL
from .numeric.moments import Moments, RunningMoments
from .patterns.automaton import Automaton
from .profile import ColumnProfile, TableProfile
from .sampling.repeats import RepeatSample
from .sampling.reservoir import Reservoir
from .saved import SavedSketch, SavedSketches
from .skew.ams import AMS
from .skew.sampled import SampledMoment
from .verification.fingerprint import Equality, Fingerprint
from .verification.numbering import Verdict
from .windows.dgim import DGIM

__all__ = [
    "AMS",
    "DGIM",
    "KLL",
    "Automaton",
    "Bipartition",
    "BloomFilter",
    "ColumnProfile",
    "Components",
    "CountMin",
    "Equality",
    "Estimate",
    "Fingerprint",
    "FourWiseHash",
    "GreedyMatcher",
    "HeavyHitter",
    "HitCurve",
    "HyperLogLog",
    "LRUStack",
    "LocalRatioMatcher",
    "LogLog",
    "MatchedEdges",
    "MergeError",
    "MinHash",
    "Minimax",
    "MisraGries",
    "Moments",
    "MorrisCounter",
    "PolynomialHash",
    "RepeatSample",
    "Reservoir",
    "RunningMoments",
    "SampledMoment",
    "SavedSketch",
    "SavedSketches",
    "Sketch",
    "SketchFormatError",
    "SpanningForest",
    "SplayTree",
    "TableProfile",
    "UniversalHash",
    "Verdict",
    "WeightClassMatcher",
    "median_of_means",
    "solve_minimax",
    "to_plain",
]
