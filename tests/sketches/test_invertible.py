"""Recovering the rows that differ, and knowing when that has failed."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from beamsketch.sketches import InvertibleBloomTable

from .laws import laws, merged_from_shards, sketch_of


def ask(sketch):
    found = sketch.difference(sketch._empty())
    return found.size, found.left_only, found._ids.tolist()


TestLaws = laws(lambda: InvertibleBloomTable(capacity=100), ask=ask, unlike=InvertibleBloomTable)
TestLawsWithAKey = laws(
    lambda: InvertibleBloomTable(capacity=100, key="value"), ask=ask, unlike=InvertibleBloomTable
)


@pytest.mark.parametrize("seed", range(60))
def test_a_difference_is_that_of_two_counters_or_says_that_it_is_not_complete(seed):
    chance = np.random.default_rng(seed)
    capacity, shared = int(chance.integers(1, 300)), chance.integers(0, 900, seed % 4 * 1_000)
    sizes = chance.integers(0, 2 * capacity, 2) * (chance.random(2) < 0.8)
    left, right = (np.append(shared, chance.zipf(1.1, size) % 10**9) for size in sizes)
    truth = Counter(left.tolist())
    truth.subtract(right.tolist())
    differing = sum(map(bool, truth.values()))
    old, new = (
        merged_from_shards(lambda: InvertibleBloomTable(capacity=capacity), side, seed)
        for side in (left, right)
    )
    found = old.difference(new)
    assert bool(found) == bool(differing)
    assert found.complete or differing > capacity
    if found.complete:
        assert found.counts(list(truth)).tolist() == list(truth.values())
        assert (found.size.value, found.left_only) == (differing, (+truth).total())
    else:
        with pytest.raises(ValueError, match="too many for the sketch"):
            found.counts([1])


def test_the_size_of_a_large_difference_is_within_its_interval():
    held = 0
    for seed in range(100):
        size = int(300 * 1.07**seed)
        rows = np.arange(size + 5_000) + (seed << 32)
        old, new = (InvertibleBloomTable(capacity=10) for _ in range(2))
        old.update(pa.table({"n": np.append(rows[size // 3 :], np.repeat(rows[size - 1], 9_999))}))
        new.update(pa.table({"n": np.delete(rows, slice(size // 3, size))}))
        _, lower, upper, _ = old.difference(new).size
        held += lower <= size <= upper < 1.2 * lower
    assert held >= 90


def test_rows_hash_alike_in_every_form_and_null_is_absent():
    rows = [{"a": 1, "b": "x", "c": 9}, {"a": 2.5, "b": None, "c": 9}]
    forms = [
        rows,
        pa.Table.from_pylist(rows),
        pd.DataFrame(rows),
        [{"a": 2.5}, {"b": "x", "a": 1.0}],
    ]
    sketches = [
        sketch_of(lambda: InvertibleBloomTable(ignore="c", key="a"), each) for each in forms
    ]
    one_by_one = sketches[0]._empty()
    for row in rows:
        one_by_one.add(row)
    assert not any(one_by_one.difference(each) for each in sketches)
