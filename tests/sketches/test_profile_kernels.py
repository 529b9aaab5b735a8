"""The short cuts of a profile's kernels, each against the plain way to the same result."""

import collections
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.columns.hashing import encode_value
from beamsketch.columns.layouts import as_batch
from beamsketch.sketches import AMS, KLL
from beamsketch.sketches.core.log_boundaries import boundaries
from beamsketch.sketches.numeric._log_buckets import Buckets
from beamsketch.sketches.tables.profiling.shapes import count_shapes

CHANCE = np.random.default_rng(0)
SPREAD = CHANCE.normal(size=3000) * 10.0 ** CHANCE.integers(-320, 300, 3000)
NUMBERS = np.concatenate([SPREAD, CHANCE.integers(-50, 50, 5000), [-0.0, np.inf, np.inf, -np.inf]])


@pytest.mark.parametrize(("scale", "most"), [(6, 10**6), (-4, 10**6), (10, 40)])
def test_sorted_numbers_fill_the_buckets_that_shuffled_ones_do(scale, most):
    shuffled, ordered = Buckets(scale, most), Buckets(scale, most)
    shuffled.update(NUMBERS)
    ordered.update_sorted(np.sort(NUMBERS))
    for name in ("scale", "below", "zeros", "above", "whole"):
        assert getattr(ordered, name) == getattr(shuffled, name)
    assert np.array_equal(ordered.filled(), shuffled.filled())


@pytest.mark.parametrize("scale", [6, 0, -4])
def test_ranges_end_at_the_boundaries(scale):
    buckets = Buckets(scale, 10**6)
    buckets.update(np.abs(SPREAD))
    lows, highs, _ = buckets.ranges(0)
    indexes = buckets.filled()[0] >> 1
    assert np.array_equal(np.sort(lows), boundaries(indexes, scale))
    assert np.array_equal(np.sort(highs), boundaries(indexes + 1, scale))


@pytest.mark.parametrize("rows", [1, 50, 8004])
def test_ranked_numbers_are_in_order_and_weigh_the_stream(rows):
    sketch = KLL(k=8)
    sketch.update(NUMBERS[:rows])
    numbers, ranks = sketch._ranked()
    assert (numbers[1:] >= numbers[:-1]).all()
    assert np.isin(numbers, NUMBERS[:rows]).all()
    assert ranks[-1] == rows


@pytest.mark.parametrize(
    "words",
    [
        CHANCE.integers(0, 3, 9000),
        np.append(CHANCE.integers(1, 9, 8000), CHANCE.integers(0, 2000, 8000)),
        CHANCE.integers(0, 2**62, 255).repeat(3)[CHANCE.integers(0, 765, 9000)],
        np.arange(9000) // 3,
    ],
)
def test_a_tally_has_the_exact_counts_in_order_of_arrival(words):
    values, counts = as_batch(words).tally()
    exact = collections.Counter(words.tolist())
    assert list(zip(values.decode(), counts.tolist(), strict=True)) == list(exact.items())


def test_decimals_keep_their_values_and_encodings():
    texts = ["0", "-0.001", "1.5", "-120", "999999999999.999", "-999999999999.999", "0.25"]
    decimals = list(map(Decimal, texts))
    batch = as_batch(pa.array([*decimals, None], pa.decimal128(20, 3)))
    assert batch.numbers[:-1].tolist() == list(map(float, texts))
    assert np.isnan(batch.numbers[-1])
    assert batch.encode(np.arange(len(texts))) == list(map(encode_value, decimals))


@pytest.mark.parametrize("values", [30, 3000, 9000])
def test_merged_tallies_are_those_of_one_pass(values):
    stream = np.random.default_rng(values).integers(0, values, 9000)
    whole, merged = AMS(), AMS()
    whole.update(stream)
    for rows in np.split(stream, 3):
        (part := AMS()).update(rows)
        merged.merge(part)
    assert merged.to_bytes() == whole.to_bytes()
    assert merged.estimate().lower <= (np.bincount(stream) ** 2).sum() <= merged.estimate().upper


def test_shapes_are_counted_in_the_head_and_at_the_ends_of_text():
    values = ["Ab", "", " 7", "é-", "x" * 60 + "Q ", 5, b"AB", None]
    encodings = pa.array(map(encode_value, values), pa.large_binary())
    assert count_shapes(encodings).tolist() == [5, 1, 2, 1, 1, 1, 1, 2]
    assert count_shapes(encodings[:2], np.array([3, 4])).tolist() == [7, 3, 3, 0, 0, 0, 0, 0]
    assert not count_shapes(encodings[:0]).any()
