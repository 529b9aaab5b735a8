"""Streaming summaries that need no Beam. The names in ``__all__`` are the public interface."""

from .core.boosting import median_of_means
from .core.errors import MergeError, SketchFormatError
from .core.estimate import Estimate
from .core.families import FourWiseHash, PolynomialHash, UniversalHash
from .core.sketch import Sketch
from .distinct.hyperloglog import HyperLogLog
from .frequency.misra_gries import HeavyHitter, MisraGries
from .numeric.kll import KLL
from .numeric.moments import Moments, RunningMoments
from .profile import ColumnProfile, TableProfile

__all__ = [
    "KLL",
    "ColumnProfile",
    "Estimate",
    "FourWiseHash",
    "HeavyHitter",
    "HyperLogLog",
    "MergeError",
    "MisraGries",
    "Moments",
    "PolynomialHash",
    "RunningMoments",
    "Sketch",
    "SketchFormatError",
    "TableProfile",
    "UniversalHash",
    "median_of_means",
]
