"""Streaming summaries that need no Beam. The names in ``__all__`` are the public interface."""

from .core.errors import MergeError, SketchFormatError
from .core.estimate import Estimate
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
    "HeavyHitter",
    "HyperLogLog",
    "MergeError",
    "MisraGries",
    "Moments",
    "RunningMoments",
    "Sketch",
    "SketchFormatError",
    "TableProfile",
]
