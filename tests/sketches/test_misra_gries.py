from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamsketch.sketches import MisraGries

from .laws import both_builds, laws, sketch_of, skewed

TestLaws = laws(lambda: MisraGries(counters=20), ask=MisraGries.top, unlike=MisraGries)


def assert_guarantee(sketch, truth):
    total = sum(truth.values())
    assert sketch.total == total
    assert sketch.max_error <= total / (sketch.counters + 1)
    kept = dict(sketch.top())
    assert len(kept) <= sketch.counters
    for value, count in truth.items():
        estimate = sketch.estimate(value)
        assert count - sketch.max_error <= estimate.value == estimate.lower <= count
        assert count <= estimate.upper <= estimate.lower + sketch.max_error
        assert count <= total / (sketch.counters + 1) or kept[value] == estimate


@both_builds
@pytest.mark.parametrize("counters", [1, 10, 100])
@pytest.mark.parametrize("arrange", [np.array, np.sort, lambda values: np.sort(values)[::-1]])
def test_bounds_hold_and_heavy_values_are_kept(build, counters, arrange):
    for seed in range(5):
        values = arrange(skewed(5_000, seed))
        sketch = build(lambda: MisraGries(counters=counters), values, seed)
        assert_guarantee(sketch, Counter(values.tolist()))


@given(st.lists(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 50)))), st.integers(1, 4))
def test_bounds_hold_for_any_weighted_shards(shards, counters):
    merged, truth = MisraGries(counters=counters), Counter()
    for shard in shards:
        single, batch = MisraGries(counters=counters), MisraGries(counters=counters)
        for value, weight in shard:
            single.add(value, weight)
            truth[value] += weight
        batch.update([value for value, _ in shard], [weight for _, weight in shard])
        assert single == batch
        merged.merge(batch.copy())
    assert_guarantee(merged, truth)


def test_a_flat_stream_is_marked_inexact():
    sketch = sketch_of(lambda: MisraGries(counters=10), list(range(200)) * 50)
    assert sketch.top()
    assert all(count.lower < count.upper for _, count in sketch.top())
    assert_guarantee(sketch, dict.fromkeys(range(200), 50))


def test_total_and_error_survive_when_every_counter_is_purged():
    purged = sketch_of(lambda: MisraGries(counters=1), ["a", "b"])
    purged.merge(sketch_of(lambda: MisraGries(counters=1), ["c", "d"]))
    assert purged.top() == []
    merged = sketch_of(lambda: MisraGries(counters=1), ["a"])
    merged.merge(purged.copy())
    assert (merged.total, merged.max_error) == (5, 1)
    assert merged.estimate("a") == (1, 1, 2, 1.0)


def test_heavy_values_are_counted_exactly_amid_a_long_tail():
    values = skewed(200_000)
    sketch = sketch_of(lambda: MisraGries(counters=200), values)
    assert sketch.max_error > 0
    expected = [(item, (n, n, n, 1.0)) for item, n in Counter(values.tolist()).most_common(5)]
    assert sketch.top(5) == expected


def test_ties_are_listed_in_the_order_of_their_values():
    assert [item for item, _ in sketch_of(MisraGries, ["b", 10, "a", 9, "b"]).top(3)] == [
        "b",
        9,
        10,
    ]


def test_items_keep_their_types_and_share_nothing_with_the_input():
    mutable = [1]
    sketch = sketch_of(MisraGries, [7.0, 7, 7, 7, b"x", b"x", b"x", "y", "y", mutable])
    mutable.append(2)
    assert [repr(item) for item, _ in sketch.top()] == ["7", "b'x'", "'y'", "[1]"]


def test_large_weights_do_not_wrap():
    sketch = MisraGries()
    sketch.update(pa.array(["x", "x", "x"]), pa.array([2 * 10**9, 2 * 10**9, None], pa.int32()))
    assert (sketch.estimate("x").value, sketch.nulls) == (4 * 10**9, 1)


@pytest.mark.parametrize(
    ("weight", "cause"), [(-1, "negative"), (float("inf"), "finite"), ("2", "a number")]
)
def test_a_meaningless_weight_is_refused(weight, cause):
    sketch = MisraGries()
    with pytest.raises((TypeError, ValueError), match=cause):
        sketch.add("x", weight)
    with pytest.raises((TypeError, ValueError), match=cause):
        sketch.update(["x", "y"], [1, weight])
    assert sketch == MisraGries()


def test_error_chooses_the_counters():
    assert MisraGries(error=0.01).counters == 99
