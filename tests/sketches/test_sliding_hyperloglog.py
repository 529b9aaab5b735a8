import datetime as dt
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import (
    HyperLogLog,
    MergeError,
    Sketch,
    SketchFormatError,
    SlidingHyperLogLog,
)
from beamsketch.sketches.core.estimate import exactly
from tests.fuzz.fields import forgeries
from tests.fuzz.targets import from_bytes
from tests.sketches.laws import assert_coverage, laws, sketch_of
from tests.sketches.specimens import specimens

TestLaws = laws(
    lambda: SlidingHyperLogLog(2_500, precision=8), ask=SlidingHyperLogLog.estimate, mergeable=False
)


class TestTimedLaws(
    laws(
        lambda: SlidingHyperLogLog(seconds=700, precision=8),
        ask=lambda sketch: (sketch.estimate(), sketch.estimate(seconds=20)),
        unlike=lambda: SlidingHyperLogLog(seconds=701, precision=8),
    )
):
    @pytest.fixture(autouse=True)
    def each_value_has_a_time(self, monkeypatch):
        """The laws give no times."""
        add, update = SlidingHyperLogLog.add, SlidingHyperLogLog.update

        def timed_update(sketch, values):
            update(sketch, values, np.nan_to_num(np.asarray(values, float)) % 1_000)

        monkeypatch.setattr(SlidingHyperLogLog, "add", lambda s, v: add(s, v, (v or 0) % 1_000))
        monkeypatch.setattr(SlidingHyperLogLog, "update", timed_update)


def timed(values, times, seconds=1_000, **size):
    sketch = SlidingHyperLogLog(seconds=seconds, **size)
    sketch.update(values, times)
    return sketch


def rows(seed, size=20_000, values=8_000, times=1_500):
    chance = np.random.default_rng(seed)
    return chance.integers(0, values, size) + (seed << 20), chance.integers(-times, 0, size)


def plain_count(values, precision, rows):
    counter = sketch_of(lambda: HyperLogLog(precision=precision), values)
    counter.rows = rows  # which caps the estimate
    return counter.estimate()


@pytest.mark.parametrize("precision", [4, 10, 15])
@pytest.mark.parametrize("times", [3, 1_500])
def test_every_span_has_the_answer_of_a_hyperloglog_of_its_rows(precision, times):
    values, at = rows(precision, times=times)
    by_time = timed(values, at, precision=precision).copy()
    by_place = sketch_of(lambda: SlidingHyperLogLog(15_000, precision=precision), values).copy()
    for span in (1, 2, 9, 10, 11, 130, 430, 1_000):
        within = values[at > at.max() - span]
        assert by_time.estimate(seconds=span) == plain_count(within, precision, len(values))
        last = 15 * span
        assert by_place.estimate(last) == plain_count(values[-last:], precision, last)


def test_error_and_coverage_are_hyperloglogs_at_every_span():
    trials = [(timed(values, at, precision=8), values, at) for values, at in map(rows, range(150))]
    for span in (4, 15, 60, 250, 1_000):
        found = [
            (sketch.estimate(seconds=span), np.count_nonzero(np.bincount(v[at >= -span] % 2**20)))
            for sketch, v, at in trials
        ]
        assert_coverage(found.__getitem__, len(found))
        errors = np.array([estimate.value / truth - 1 for estimate, truth in found])
        standard_error = 1.04 / 2**4
        assert 0 < np.sqrt(np.mean(errors**2)) < standard_error * (1 + 3 / np.sqrt(2 * len(found)))
        assert abs(errors.mean()) < 3 * standard_error / np.sqrt(len(found))


def test_a_short_span_of_a_full_sketch_is_exact():
    sketch = sketch_of(lambda: SlidingHyperLogLog(50_000), np.arange(60_000))
    assert sketch.estimate(4_096) == exactly(4_096)
    assert sketch.estimate(4_097).confidence == 0.95


@pytest.mark.parametrize(("values", "times"), [(20, 1_500), (40, 4), (8_000, 4), (8_000, 9_000)])
def test_any_sharding_order_and_precisions_give_the_same_bytes(values, times):
    values, at = rows(1, 3_000, values, times)
    whole, chance = timed(values, at, precision=8), np.random.default_rng(0)
    for order in (at.argsort(), at.argsort()[::-1], chance.permutation(len(at))):
        parts = np.split(order, [0, 5, 40, 300, 2_990])
        shards = [timed(values[p], at[p], precision=8 + 2 * n) for n, p in enumerate(parts)]
        merged, fed = timed([], [], precision=12), timed([], [], precision=8)
        for n in chance.permutation(len(parts)):
            merged.merge(shards[n])
            fed.update(values[parts[n]], at[parts[n]])
        assert merged == fed == whole


def test_a_sketch_shrinks_and_is_exact_again_when_its_values_expire():
    sketch = timed(*rows(0), precision=8)
    sketch.update(["ann", "bob"], [5_000, 3_000])
    assert sketch.estimate() == exactly(1)
    assert sketch.estimate(now=5_999) == exactly(1) != sketch.estimate(now=6_000)
    assert len(sketch.to_bytes()) < 80


def test_a_sketch_of_few_values_is_small_however_many_rows_it_has():
    values, at = rows(0, 1_000, values=5)
    timed(values, at)
    tracemalloc.start()
    sketches = [timed(values, at) for _ in range(200)]
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held / len(sketches) < 1_500


def test_a_null_keeps_its_place_and_its_time():
    assert sketch_of(lambda: SlidingHyperLogLog(2), ["a", "b", None]).estimate() == exactly(1)
    sketch = timed(pa.array(["a", None]), [0, 1_000])
    assert (sketch.estimate(), sketch.nulls) == (exactly(0), 1)
    assert sketch.latest == dt.datetime.fromtimestamp(1_000, dt.UTC)


def test_what_cannot_be_done_is_refused_and_changes_nothing():
    sketch = timed(["a"], [5])
    before = sketch.to_bytes()
    for call, message in (
        (lambda: sketch.update(["b"]), "needs a time"),
        (lambda: sketch.update(["b"], [1, 2]), "1 values but 2 times"),
        (lambda: sketch.update(["b"], pa.array([2**62], pa.timestamp("us"))), "36,000 years"),
        (lambda: sketch.estimate(seconds=1_001), "seconds must be"),
        (lambda: sketch.estimate(now=4), "before the latest"),
        (lambda: SlidingHyperLogLog(5, precision=23), "memory limit"),
        (lambda: SlidingHyperLogLog(5, precision=8, error=0.1), "not both"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert sketch.to_bytes() == before
    with pytest.raises(MergeError, match="cannot merge"):
        SlidingHyperLogLog(5).merge(SlidingHyperLogLog(5))


@pytest.mark.parametrize("name", ["sliding-hyperloglog", "sliding-hyperloglog-seconds"])
def test_every_forged_field_is_refused_or_usable(name):
    for body in forgeries(specimens()[f"{name}.full"]().to_bytes()):
        from_bytes(body)


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (lambda s: s._newest.hashes.fill(7), "out of order"),
        (lambda s: s._newest.stamps.fill(-(10**10)), "outside its window"),
        (lambda s: s._peaks.stamps.fill(s._now), "hidden by another"),
        (lambda s: setattr(s, "nulls", s.rows - 3), "too many hashes"),
        (lambda s: setattr(s, "_peaks", s._peaks.take(slice(0))), "wrong number of ranks"),
    ],
)
def test_a_state_that_no_stream_gives_is_refused(forge, message):
    sketch = timed(*rows(0), seconds=5_000, precision=4)
    forge(sketch)
    with pytest.raises(SketchFormatError, match=message):
        Sketch.from_bytes(sketch.to_bytes())
