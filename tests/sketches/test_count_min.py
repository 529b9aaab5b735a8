import collections

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import CountMin, Estimate, MergeError

from .laws import assert_coverage, both_builds, laws, merged_from_shards, sketch_of, skewed


def ask(sketch):
    return [sketch.estimate(value) for value in range(20)]


TestLaws = laws(lambda: CountMin(width=256), ask=ask, unlike=lambda: CountMin(width=256, seed=1))
TestLawsWhileExact = laws(CountMin, ask=ask, unlike=lambda: CountMin(depth=4))


@both_builds
@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_intervals_hold_where_one_collision_breaks_them(build, confidence):
    # Each common value outweighs the allowed error, which is the worst case of Markov's inequality.
    common = int(0.9 / 0.02)
    values = np.concatenate([np.repeat(np.arange(common), 105), np.arange(100, 375)])

    def trial(seed):
        sketch = build(lambda: CountMin(error=0.02, confidence=confidence, seed=seed), values, seed)
        assert sketch.max_error == int(sketch.error * 5_000) > 0
        return sketch.estimate(100), 1

    assert_coverage(trial, 300)


def test_no_count_is_low_and_a_batch_lookup_equals_single_ones():
    values, weights = skewed(30_000), np.random.default_rng(0).integers(0, 9, 30_000) / 4
    sketch, truth = CountMin(error=0.002), collections.Counter()
    sketch.update(values, weights)
    for value, weight in zip(values.tolist(), weights.tolist(), strict=True):
        truth[value] += weight
    found = sketch.estimates(pa.array([*truth, None]))
    assert found.tolist() == [sketch.estimate(value).value for value in (*truth, None)]
    excess = found[:-1] - list(truth.values())
    assert excess.min() >= 0
    assert np.mean(excess > sketch.max_error) <= 0.05
    assert (found[-1], sketch.total, len(sketch.estimates([]))) == (0, weights.sum(), 0)


@pytest.mark.parametrize("distinct", [74, 75, 76])
def test_it_is_exact_up_to_a_quarter_of_its_counters_however_it_is_split(distinct):
    values = np.tile(np.arange(distinct), 3)
    sketch = sketch_of(lambda: CountMin(width=100), values)
    assert (sketch.estimate(0) == Estimate(3, 3, 3, 1)) == (distinct <= 75)
    assert sketch == merged_from_shards(lambda: CountMin(width=100), values[::-1], distinct)


@pytest.mark.parametrize("width", [1, 100])
def test_large_weights_do_not_wrap_and_null_ones_are_nulls(width):
    sketch = CountMin(width=width)
    sketch.add("a", 2 * 10**9)
    sketch.update(["a", "a", None, "b"], [2 * 10**9, None, 5, 0])
    assert (sketch.estimate("a").value, sketch.rows, sketch.nulls) == (4 * 10**9, 5, 2)


def test_a_negative_weight_is_refused_and_changes_nothing():
    sketch = CountMin()
    for refused in (lambda: sketch.add("a", -1), lambda: sketch.update([1, 2], [1, -1])):
        with pytest.raises(ValueError, match="weight must not be negative"):
            refused()
    assert sketch == CountMin()


def test_the_width_is_the_least_that_meets_the_error():
    sketch = CountMin(error=0.001, confidence=0.99)
    assert sketch.error <= 0.001 < CountMin(width=sketch.width - 1, confidence=0.99).error
    assert (0.001 * sketch.width) ** -sketch.depth <= 0.01
    with pytest.raises(MergeError, match="width"):
        sketch.merge(CountMin(confidence=0.99))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"error": 1e-12}, "error=1e-12 is out of reach"),
        ({"width": 2**30}, "width=.*memory limit"),
        ({"width": 0}, "width"),
        ({"depth": 0}, "depth"),
        ({"confidence": 1}, "confidence"),
        ({"error": 0.1, "width": 9}, "not both"),
    ],
)
def test_bad_parameters_are_refused_by_name(parameters, cause):
    with pytest.raises(ValueError, match=cause):
        CountMin(**parameters)
