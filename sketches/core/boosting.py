"""The median of means, which turns any unbiased estimator into an (error, confidence) one.

If one copy has variance v times its mean squared, the mean of ``size`` copies errs by more than e
with probability at most v / (size e**2), by Chebyshev's inequality. The median of ``groups`` such
means errs only if most of them do, which is a binomial tail.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .sizing import SUREST, check_fraction, check_integer


class Boost(NamedTuple):
    groups: int
    """An odd number."""
    size: int
    """How many copies each group averages."""


def median_of_means(estimates: Iterable[float], groups: int) -> float:
    """Cuts the estimates into ``groups`` equal runs, and gives the median of the runs' means.

    Args:
        estimates: independent estimates of one number.
        groups: how many runs; it must divide the number of estimates.

    Example:
        >>> median_of_means([1, 3, 2, 4, 90, 10], groups=3)
        3.0
    """
    copies = np.asarray(estimates if isinstance(estimates, np.ndarray) else list(estimates), float)
    if not copies.size or copies.size % check_integer("groups", groups, 1):
        raise ValueError(f"{copies.size} estimates do not make {groups} equal groups")
    if groups == 1:
        return float(copies.ravel().sum() / copies.size)
    return float(np.median(copies.reshape(groups, -1).mean(axis=1)))


def boosted_error(relative_variance: float, boost: Boost, confidence: float) -> float:
    """The relative error that the median of means keeps with probability ``confidence``."""
    confidence = min(confidence, SUREST)
    return math.sqrt(relative_variance / (boost.size * _group_risk(boost.groups, confidence)))


def choose_boost(relative_variance: float, error: float, confidence: float) -> Boost:
    """The fewest copies that meet ``error``. Up to a confidence of 0.97 that is a single mean."""
    error, confidence = check_fraction("error", error), check_fraction("confidence", confidence)
    most_groups = 3 - 2 * int(math.log(1 - confidence))
    boosts = [
        Boost(
            groups,
            max(1, math.ceil(relative_variance / error / error / _group_risk(groups, confidence))),
        )
        for groups in range(1, most_groups + 1, 2)
    ]
    return min(boosts, key=math.prod)


@functools.lru_cache(maxsize=1024)
def _group_risk(groups: int, confidence: float) -> float:
    """How often each group may err, if the median is to hold with probability ``confidence``."""
    if groups == 1:
        return 1 - confidence
    low, high = 0.0, 1.0
    for _ in range(60):
        risk = (low + high) / 2
        tail = sum(
            math.comb(groups, wrong) * risk**wrong * (1 - risk) ** (groups - wrong)
            for wrong in range((groups + 1) // 2, groups + 1)
        )
        low, high = (risk, high) if tail <= 1 - confidence else (low, risk)
    return low
