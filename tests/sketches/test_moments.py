import math
import statistics
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import RunningMoments

from .laws import both_builds, laws, sketch_of

TestLaws = laws(RunningMoments, ask=RunningMoments.summary)


@both_builds
@pytest.mark.parametrize("offset", [0, 1e12])
def test_figures_match_exact_arithmetic(build, offset):
    numbers = np.random.default_rng(0).normal(offset, 3, 5_000)
    sketch = build(RunningMoments, numbers, 0)
    assert sketch.mean == pytest.approx(statistics.mean(numbers.tolist()), rel=1e-11)
    assert sketch.variance == pytest.approx(statistics.pvariance(numbers.tolist()), rel=1e-12)
    assert sketch.sample_variance == pytest.approx(statistics.variance(numbers.tolist()), rel=1e-12)
    assert (sketch.min, sketch.max) == (numbers.min(), numbers.max())


@pytest.mark.parametrize("split", range(4))
def test_a_large_mean_does_not_cancel_the_variance(split):
    numbers = [1e12 + 1, 1e12 + 2, 1e12 + 3]
    sketch = sketch_of(RunningMoments, numbers[:split])
    sketch.merge(sketch_of(RunningMoments, numbers[split:]))
    assert sketch.variance == pytest.approx(2 / 3, rel=1e-15)


def test_no_data_gives_none():
    assert sketch_of(RunningMoments, [None, math.nan]).summary() == (0, 2, None, None, None, None)


@pytest.mark.parametrize(
    ("holder", "numbers"),
    [(pa.array, [2**53 + 1, 2**53, -(2**60) - 1]), (list, [2**80 + 1, 2**80, -(10**400)])],
)
def test_extremes_keep_every_digit(holder, numbers):
    sketch = sketch_of(RunningMoments, holder(numbers)).copy()
    assert (sketch.min, sketch.max) == (min(numbers), max(numbers))


def test_an_infinity_is_the_mean():
    assert sketch_of(RunningMoments, [math.inf, 1, 2]).mean == math.inf
    assert math.isnan(sketch_of(RunningMoments, [math.inf, -math.inf]).mean)


def test_decimals_are_numbers():
    assert sketch_of(RunningMoments, pa.array([Decimal("1.25"), Decimal("2.75")])).mean == 2


@pytest.mark.parametrize("wrong", ["12", True])
def test_what_is_not_a_number_is_refused(wrong):
    sketch = RunningMoments()
    for attempt in (lambda: sketch.add(wrong), lambda: sketch.update(pa.array([None, wrong]))):
        with pytest.raises(TypeError, match=f"needs numbers, not the .* {wrong!r}"):
            attempt()
    assert sketch.rows == 0
