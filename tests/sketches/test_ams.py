import numpy as np
import pytest

from beamsketch.sketches import AMS, Estimate, MergeError

from .laws import assert_coverage, both_builds, laws, sketch_of, skewed

TestLaws = laws(lambda: AMS(buckets=512, groups=3), ask=AMS.estimate, unlike=lambda: AMS(seed=1))

STREAMS = {
    "skewed": skewed(5_000),
    "flat": np.arange(5_000) % 1_000,
    "few heavy": np.concatenate([np.arange(4_000) % 8, np.arange(1_000)]),
}


def join_size(left, right):
    size = max(left.max(), right.max()) + 1
    return int(np.bincount(left, minlength=size) @ np.bincount(right, minlength=size))


@both_builds
@pytest.mark.parametrize("values", STREAMS.values(), ids=STREAMS)
@pytest.mark.parametrize("confidence", [0.8, 0.999])
def test_intervals_hold(build, values, confidence):
    truth = join_size(values, values)

    def trial(seed):
        sketch = build(lambda: AMS(error=0.4, confidence=confidence, seed=seed), values, seed)
        estimate = sketch.estimate()
        assert sketch.error <= 0.4
        assert 0 < estimate.upper - estimate.lower < 2 * truth
        return estimate, truth

    assert_coverage(trial, 40)


def test_estimates_are_unbiased_with_the_stated_variance():
    values = STREAMS["flat"]
    sketches = [sketch_of(lambda s=s: AMS(buckets=200, seed=s), values) for s in range(400)]
    ratios = np.array([each.estimate().value for each in sketches]) / join_size(values, values)
    assert ratios.mean() == pytest.approx(1, abs=0.02)
    assert ratios.var() == pytest.approx(2 / 200, rel=0.25)


def test_the_default_is_one_group_and_exact_for_thousands_of_values():
    sketch = sketch_of(AMS, np.arange(12_000) % 4_000)
    assert (sketch.groups, round(sketch.error, 3)) == (1, 0.05)
    assert sketch.estimate() == Estimate(36_000, 36_000, 36_000, 1)


def test_deleting_values_leaves_the_moment_of_the_rest():
    sketch = sketch_of(AMS, np.arange(20_000))
    sketch.add("kept", 3)
    sketch.update(np.arange(20_000), np.full(20_000, -1))
    assert sketch.estimate().value == 9


def test_large_weights_never_wrap():
    sketch = AMS()
    sketch.update(["a", "a", "b", None], [2 * 10**9, 2 * 10**9, None, 5])
    assert (sketch.copy().estimate().value, sketch.nulls) == (16 * 10**18, 2)
    with pytest.raises(ValueError, match="weight must be within"):
        sketch.update(["a"], [1e200])


@pytest.mark.parametrize("size", [20, 5_000])
def test_join_size_intervals_hold(size):
    left, right = skewed(5_000, 1), skewed(size, 2)
    truth = join_size(left, right)

    def trial(seed):
        ours, theirs = (sketch_of(lambda: AMS(error=0.2, seed=seed), s) for s in (left, right))
        before = theirs.to_bytes()
        estimate = ours.inner_product(theirs)
        assert theirs.to_bytes() == before
        assert 0 < estimate.lower < estimate.upper < 3 * truth
        return estimate, truth

    assert_coverage(trial, 60)


def test_a_small_join_is_exact_and_needs_like_sketches():
    left, right = sketch_of(AMS, ["a", "a", "b", None]), sketch_of(AMS, ["a", "c", None])
    assert left.inner_product(right) == Estimate(2, 2, 2, 1)
    with pytest.raises(MergeError, match="seed=1"):
        left.inner_product(AMS(seed=1))


@pytest.mark.parametrize(
    "arguments",
    [{"error": 1e-6}, {"error": 1e-200}, {"buckets": 2**40}, {"groups": 2, "buckets": 8}],
)
def test_bad_parameters_are_refused_by_name(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        AMS(**arguments)
