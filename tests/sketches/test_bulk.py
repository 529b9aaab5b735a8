"""A profile's short cuts through large batches keep every exact figure and every bound."""

import collections
import decimal

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.columns.layouts import as_batch
from beamsketch.sketches import AMS, KLL, HyperLogLog, MisraGries, Sketch, TableProfile
from beamsketch.sketches.numeric.base import Bulk

ROWS = 200_000
CHANCE = np.random.default_rng(0)
FEW, ZIPF = CHANCE.integers(-20, 300, ROWS), CHANCE.zipf(1.15, ROWS) % 10**6
NULLS = CHANCE.random(ROWS) < 0.1
COLUMNS = {
    "few": pa.array(FEW, mask=NULLS),
    "zipf": pa.array(ZIPF, mask=NULLS),
    "real": pa.array(1e9 + CHANCE.normal(size=ROWS)),
    "gaps": pa.array(CHANCE.normal(size=ROWS), mask=NULLS),
    "zeros": pa.array(CHANCE.choice([0.0, -0.0, np.nan, 1.5], ROWS)),
    "money": pa.array([decimal.Decimal(n) / 4 for n in range(9)]).take(FEW % 9),
    "word": pa.array(FEW, mask=NULLS).cast(pa.string()),
    "coded": pa.array(FEW, mask=NULLS).cast(pa.string()).dictionary_encode(),
    "day": pa.array(FEW.astype(np.int32), mask=NULLS).cast(pa.date32()),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COLUMNS)
def test_large_batches_give_the_true_figures(name):
    column, profile = COLUMNS[name], TableProfile(confidence=0.999)
    for start in range(0, ROWS, 70_001):
        profile.update(column[start : start + 70_001])
    (found,) = Sketch.from_bytes(profile.to_bytes()).summary()
    counts = collections.Counter(v for v in as_batch(column).decode() if v is not None)
    assert found.nulls == ROWS - counts.total()
    for figure, sketch in ((found.distinct, HyperLogLog), (found.repeat_rate, AMS)):
        (alone := sketch(confidence=0.999)).update(column)
        assert figure == alone.estimate()
    assert len(found.top) == min(10, len(counts))
    assert all(count.lower <= counts[item] <= count.upper for item, count in found.top)
    if found.quantiles:
        numbers = as_batch(column).numbers
        numbers = numbers[~np.isnan(numbers)]
        assert (found.min, found.max) == (numbers.min(), numbers.max())
        assert (found.mean, found.variance) == pytest.approx((numbers.mean(), numbers.var()), 1e-9)
        for q, estimate in found.quantiles.items():
            truth = np.quantile(numbers, q, method="inverted_cdf")
            assert estimate.lower <= truth <= estimate.upper


@pytest.mark.parametrize("exponent", [1.01, 1.3])
def test_skipping_rare_values_keeps_the_guarantee_and_the_accuracy(exponent):
    values = np.random.default_rng(1).zipf(exponent, ROWS) % 10**7
    values[-3000:] = -1  # a heavy value that comes late
    bulk, plain = MisraGries(counters=256), MisraGries(counters=256)
    for part in np.array_split(values, 9):
        bulk._absorb_bulk(as_batch(part))
        plain.update(part)
    assert (bulk.total, bulk.rows, bulk.nulls) == (ROWS, ROWS, 0)
    assert 0 < bulk.max_error <= min(ROWS * bulk.error, 1.3 * plain.max_error)
    for item, count in collections.Counter(values.tolist()).items():
        estimate = bulk.estimate(item)
        assert estimate.lower <= count <= estimate.upper <= estimate.lower + bulk.max_error


@pytest.mark.slow
@pytest.mark.parametrize("size", [130, 5001])
def test_sorted_batches_keep_the_intervals_of_quantiles(size):
    held = width = plain_width = 0
    for seed in range(150):
        numbers = np.random.default_rng(seed).permutation(20_004).astype(float)
        bulk, plain = KLL(k=64, seed=seed), KLL(k=64, seed=seed)
        plain.update(numbers)
        for start in range(0, len(numbers), size):
            bulk._absorb_bulk_numbers(Bulk(as_batch(numbers[start : start + size])))
        _, lower, upper, _ = KLL.from_bytes(bulk.to_bytes()).quantile(0.5)
        held, width = held + (lower <= 10_001 <= upper), width + upper - lower
        plain_width += plain.quantile(0.5).upper - plain.quantile(0.5).lower
    assert held >= 0.95 * 150
    assert width <= 1.1 * plain_width
