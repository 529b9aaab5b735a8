"""Ten thousand shards keep each sketch's stated bounds, merged in a row or in two stages."""

import collections
import functools

import numpy as np
import pytest

from beamsketch import sketches as s

SHARDS, ROWS = 10_000, 100
CHANCE = np.random.default_rng(0)
USERS = CHANCE.integers(0, 400_000, SHARDS * ROWS)
ITEMS = CHANCE.zipf(1.2, SHARDS * ROWS) % 100_000
COUNTS = collections.Counter(ITEMS.tolist())
SURE = {"confidence": 0.99}


def holds(estimate, truth):
    return estimate.lower <= truth <= estimate.upper


def distinct(sketch):
    estimate, truth = sketch.estimate(), len(np.unique(USERS))
    assert holds(estimate, truth)
    assert abs(estimate.value / truth - 1) <= 0.02


def counts(sketch, most_off):
    for item, count in COUNTS.most_common(200):
        assert holds(estimate := sketch.estimate(item), count)
        assert estimate.upper - estimate.lower <= most_off * len(ITEMS)


def quantiles(sketch):
    for share in (0.01, 0.25, 0.5, 0.99):
        assert holds(estimate := sketch.quantile(share), share * len(USERS))
        assert abs(estimate.value / len(USERS) - share) <= 0.01


def moments(sketch):
    assert sketch.variance == pytest.approx(USERS.var(), rel=1e-12)


def second_moment(sketch):
    assert holds(sketch.estimate(), sum(count**2 for count in COUNTS.values()))


def counted(sketch):
    assert holds(sketch.estimate(), len(USERS))
    assert abs(sketch.estimate().value / len(USERS) - 1) <= 0.1


CASES = {
    "hll": (lambda _: s.HyperLogLog(error=0.02, **SURE), USERS, distinct),
    "minhash": (lambda _: s.MinHash(error=0.02, **SURE), USERS, distinct),
    "misra-gries": (lambda _: s.MisraGries(counters=49), ITEMS, lambda m: counts(m, 1 / 50)),
    "count-min": (lambda _: s.CountMin(error=0.01, **SURE), ITEMS, lambda m: counts(m, 0.01)),
    "kll": (lambda _: s.KLL(error=0.01, **SURE), np.arange(len(USERS)), quantiles),
    "moments": (lambda _: s.RunningMoments(), USERS, moments),
    "ams": (lambda _: s.AMS(error=0.1, **SURE), ITEMS, second_moment),
    "morris": (lambda shard: s.MorrisCounter(error=0.1, shard=shard, **SURE), USERS, counted),
}


def merged(sketches):
    def merge(total, sketch):
        total.merge(sketch)
        return total

    return functools.reduce(merge, sketches[1:], sketches[0].copy())


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold(name):
    make, values, check = CASES[name]
    shards = [make(number) for number in range(SHARDS)]
    for sketch, rows in zip(shards, values.reshape(SHARDS, ROWS), strict=True):
        sketch.update(rows)
    staged = [merged(shards[first : first + 100]) for first in range(0, SHARDS, 100)]
    for total in (
        merged(shards),
        merged([s.Sketch.from_bytes(each.to_bytes()) for each in staged]),
    ):
        check(total)
