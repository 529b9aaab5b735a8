import itertools
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import HyperLogLog, LogLog, MergeError
from beamsketch.sketches.distinct.methods import distinct_sketch

from .laws import assert_coverage, both_builds, laws, sketch_of

OURS = partial(HyperLogLog, precision=10)
THEIRS = partial(HyperLogLog, precision=10, hash="datasketches")
TestLaws = laws(OURS, ask=HyperLogLog.estimate, unlike=THEIRS)
TestDataSketchesLaws = laws(THEIRS, ask=HyperLogLog.estimate, unlike=OURS)


def distinct_integers(size, seed):
    return np.arange(size) + seed * 2**32


@pytest.mark.slow
@both_builds
@pytest.mark.parametrize(
    ("precision", "size"), [(4, 40), (4, 5_000), (8, 33), (8, 700), (10, 30_000)]
)
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_intervals_hold_as_often_as_they_claim(build, precision, size, confidence):
    def trial(seed):
        values = np.tile(distinct_integers(size, seed), 2)
        sketch = build(
            lambda: HyperLogLog(precision=precision, confidence=confidence), values, seed
        )
        return sketch.estimate(), size

    assert_coverage(trial, 300)


@pytest.mark.parametrize("kind", [HyperLogLog, LogLog])
@pytest.mark.parametrize(
    ("precision", "size"), [(4, 20), (4, 80), (7, 24), (10, 300), (10, 1_000), (10, 2_500)]
)
def test_intervals_follow_a_light_load_and_still_hold(kind, precision, size):
    make = partial(kind, precision=precision)
    sketches = [sketch_of(make, np.tile(distinct_integers(size, seed), 3)) for seed in range(400)]
    for confidence in (0.8, 0.9999, 0.95):
        for sketch in sketches:
            sketch.confidence = confidence
        counts, factor = [sketch.estimate() for sketch in sketches], 1 + sketches[0].error
        assert_coverage(lambda seed, counts=counts: (counts[seed], size), len(counts))
        for value, lower, upper, _ in counts:
            assert (value - 0.5) / factor - 1 <= lower <= upper <= (value + 0.5) * factor + 1
    if precision == 10:
        values, lowers, uppers, _ = np.transpose(counts)
        assert (uppers - lowers).mean() < 1.3 * 2 * 1.96 * values.std()


@pytest.mark.parametrize("size", [129, 140, 512, 1_024, 2_048, 2_560, 3_072, 5_120, 50_000])
def test_there_is_no_bias_at_any_size(size):
    trials, deviation = 400, 1.04 / 32
    sketches = (
        sketch_of(lambda: HyperLogLog(precision=10), np.tile(distinct_integers(size, seed), 2))
        for seed in range(trials)
    )
    errors = np.array([sketch.estimate().value / size - 1 for sketch in sketches])
    # Just past the exact limit the count is known to be above it, which trims the low guesses.
    assert abs(errors.mean()) < (0.01 if size == 129 else 3 * deviation / trials**0.5)
    assert errors.std() < 1.1 * deviation


@pytest.mark.parametrize(
    ("make", "low", "high"),
    [(OURS, 4, 5), (OURS, 8, 14), (THEIRS, 4, 5), (THEIRS, 8, 14), (LogLog, 0, 9), (LogLog, 8, 14)],
)
def test_merging_two_precisions_is_counting_at_the_lower(make, low, high):
    for coarse_size, fine_size in itertools.product([0, 10, 100, 20_000], repeat=2):
        first, second = np.arange(coarse_size), np.arange(fine_size) + 5
        coarse = sketch_of(partial(make, precision=low), first)
        fine = sketch_of(partial(make, precision=high), second)
        whole = sketch_of(partial(make, precision=low), np.concatenate([first, second]))
        other_way = coarse.copy()
        other_way.merge(fine)
        assert fine.precision == high
        fine.merge(coarse)
        assert fine == other_way == whole


def test_different_hashes_refuse_to_merge_by_name():
    with pytest.raises(MergeError, match=r"hash='datasketches' into one with hash='bigquery'"):
        OURS().merge(THEIRS())


def test_the_hash_reaches_the_methods_that_have_a_choice():
    for method in ("hyperloglog", "minhash"):
        assert distinct_sketch(method, hash="datasketches").hash == "datasketches"
    with pytest.raises(ValueError, match='cannot take hash="datasketches"'):
        distinct_sketch("loglog", hash="datasketches")


def test_small_counts_are_exact():
    assert sketch_of(HyperLogLog, np.arange(8_192) // 2).estimate() == (4_096, 4_096, 4_096, 1.0)


def test_there_are_never_more_distinct_values_than_values():
    sure = partial(HyperLogLog, confidence=0.9999)  # so that all 50 intervals reach the cap
    for seed in range(50):
        sketch = sketch_of(sure, [*distinct_integers(4_200, seed).tolist(), None])
        assert sketch.estimate().lower < sketch.estimate().upper == 4_200


def test_error_chooses_the_smallest_precision_that_meets_it():
    assert HyperLogLog().precision == 15
    assert HyperLogLog(error=0.01).precision == 16
    assert HyperLogLog(error=0.01, confidence=0.99).precision == 17
    assert HyperLogLog(precision=15).error > 0.01 > HyperLogLog(precision=16).error


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"precision": 3}, "precision must be from 4 to 24"),
        ({"precision": 12.5}, "precision must be a whole number"),
        ({"error": 0}, "error must be above 0"),
        ({"error": float("nan")}, "error must be above 0"),
        ({"error": 1e-6}, "error=1e-06 is out of reach"),
        ({"error": 0.1, "precision": 9}, "not both"),
        ({"hash": "datasketch"}, 'did you mean "datasketches"'),
        ({"hash": "datasketches", "precision": 22}, "precision must be from 4 to 21"),
        ({"confidence": 95}, "confidence must be above 0 and below 1"),
    ],
)
def test_impossible_parameters_are_refused_by_name(parameters, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        HyperLogLog(**parameters)


@pytest.mark.parametrize("precision", [4, 10])
def test_a_long_column_with_rare_nulls_gives_the_sketch_of_its_short_parts(precision):
    column = pa.array(np.arange(200_003), mask=np.arange(200_003) % 5_000 == 1)
    whole, parts = HyperLogLog(precision=precision), HyperLogLog(precision=precision)
    for sketch, rows in ((whole, 70_001), (parts, 1_000)):
        for start in range(0, len(column), rows):
            sketch.update(column[start : start + rows])
    assert whole.to_bytes() == parts.to_bytes()
    assert whole.nulls == 41
