"""One question for each estimator. The sketches are small, so that short streams strain them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from beamsketch import sketches as s

from .streams import Stream


class Outcome(NamedTuple):
    estimate: s.Estimate
    truth: float
    scale: float
    """What errors are a share of."""
    size: int
    """The sketch's stored bytes."""


class Estimator(NamedTuple):
    trial: Callable[[Stream, bool], Outcome]
    relative_to: str
    merges: bool = True


def built(make: Callable[[], Any], shards: list[np.ndarray]) -> Any:
    sketches = [make() for _ in shards]
    for sketch, values in zip(sketches, shards, strict=True):
        sketch.update(values)
    for sketch in sketches[1:]:
        sketches[0].merge(sketch)
    return sketches[0]


def whole(make: Callable[[int], Any], truth: Callable[[Stream], float]) -> Estimator:
    """For a sketch with one answer, judged as a share of the truth."""

    def trial(stream: Stream, merged: bool) -> Outcome:
        sketch = built(lambda: make(stream.seed), stream.shards(merged))
        return Outcome(sketch.estimate(), truth(stream), truth(stream), len(sketch.to_bytes()))

    return Estimator(trial, "the truth")


def of_the_commonest(make: Callable[[int], Any]) -> Estimator:
    def trial(stream: Stream, merged: bool) -> Outcome:
        sketch, (item, count) = (
            built(lambda: make(stream.seed), stream.shards(merged)),
            stream.commonest,
        )
        return Outcome(sketch.estimate(item), count, stream.rows, len(sketch.to_bytes()))

    return Estimator(trial, "the rows")


def both_thirds(make: Callable[[], Any], stream: Stream, merged: bool) -> list[Any]:
    return [built(make, np.array_split(part, 4 if merged else 1)) for part in stream.thirds]


def jaccard(stream: Stream, merged: bool) -> Outcome:
    left, right = both_thirds(lambda: s.MinHash(k=256, seed=stream.seed), stream, merged)
    truth = len(np.intersect1d(*stream.thirds)) / len(stream.items)
    return Outcome(left.jaccard(right), truth, 1, len(left.to_bytes()))


def join_size(stream: Stream, merged: bool) -> Outcome:
    left, right = both_thirds(lambda: s.AMS(buckets=1024, seed=stream.seed), stream, merged)
    places = (stream.items.searchsorted(part) for part in stream.thirds)
    ours, theirs = (np.bincount(each, minlength=len(stream.items)) for each in places)
    truth = float(ours @ theirs)
    return Outcome(left.inner_product(right), truth, truth, len(left.to_bytes()))


def rank(stream: Stream, merged: bool) -> Outcome:
    sketch = built(lambda: s.KLL(k=128, seed=stream.seed), stream.shards(merged))
    value, share = stream.median
    return Outcome(sketch.rank(value), share, 1, len(sketch.to_bytes()))


def far_quantile(stream: Stream, merged: bool) -> Outcome:
    shards = [shard - (stream.seed << 12) + 0.5 for shard in stream.shards(merged)]
    sketch = built(lambda: s.ExponentialHistogram(error=0.05), shards)
    truth = np.sort(np.concatenate(shards))[(999 * stream.rows - 1) // 1000]
    return Outcome(sketch.quantile(0.999), truth, truth, len(sketch.to_bytes()))


def repeats(stream: Stream, merged: bool) -> Outcome:
    sketch = built(lambda: s.RepeatSample(capacity=256, seed=stream.seed), stream.shards(merged))
    return Outcome(sketch.estimate(), (stream.counts > 1).mean(), 1, len(sketch.to_bytes()))


def recent(stream: Stream, _: bool) -> Outcome:
    bits, last = stream.values & 1, stream.rows // 4 + stream.seed % (stream.rows // 2)
    sketch, truth = built(lambda: s.DGIM(last, error=0.05), [bits]), int(bits[-last:].sum())
    return Outcome(sketch.estimate(), truth, max(truth, 1), len(sketch.to_bytes()))


def recent_distinct(stream: Stream, merged: bool) -> Outcome:
    """Row n comes at n seconds, and each trial asks about another span."""
    sketch, *others = sketches = [
        s.SlidingHyperLogLog(seconds=stream.rows, precision=10) for _ in stream.shards(merged)
    ]
    times = np.array_split(np.arange(stream.rows), len(sketches))
    for each, values, at in zip(sketches, stream.shards(merged), times, strict=True):
        each.update(values, at)
    for other in others:
        sketch.merge(other)
    span = stream.rows // 4 + stream.seed % (stream.rows // 2)
    truth = len(np.unique(stream.values[-span:]))
    return Outcome(sketch.estimate(seconds=span), truth, truth, len(sketch.to_bytes()))


def hit_rate(stream: Stream, _: bool) -> Outcome:
    sampled = built(lambda: s.LRUStack(capacity=1024, seed=stream.seed), [stream.values])
    size = len(stream.items) // 4 + 1
    truth = built(s.LRUStack, [stream.values]).curve().hit_rate(size).value
    return Outcome(sampled.curve().hit_rate(size), truth, 1, len(sampled.to_bytes()))


def distinct(stream: Stream) -> int:
    return len(stream.items)


ESTIMATORS = {
    "HyperLogLog": whole(lambda _: s.HyperLogLog(precision=10), distinct),
    "LogLog": whole(lambda seed: s.LogLog(precision=10, seed=seed), distinct),
    "MinHash": whole(lambda seed: s.MinHash(k=256, seed=seed), distinct),
    "MinHash.jaccard": Estimator(jaccard, "1"),
    "MisraGries": of_the_commonest(lambda _: s.MisraGries(counters=48)),
    "CountMin": of_the_commonest(lambda seed: s.CountMin(width=128, depth=3, seed=seed)),
    "KLL": Estimator(rank, "1"),
    "ExponentialHistogram": Estimator(far_quantile, "the truth"),
    "MorrisCounter": whole(lambda seed: s.MorrisCounter(seed=seed), lambda stream: stream.rows),
    "AMS": whole(lambda seed: s.AMS(buckets=1024, seed=seed), lambda stream: stream.moment(2)),
    "AMS.inner_product": Estimator(join_size, "the truth"),
    "SampledMoment": whole(
        lambda seed: s.SampledMoment(error=0.3, seed=seed), lambda stream: stream.moment(3)
    ),
    "RepeatSample": Estimator(repeats, "1"),
    "DGIM": Estimator(recent, "the truth", merges=False),
    "SlidingHyperLogLog": Estimator(recent_distinct, "the truth"),
    "LRUStack": Estimator(hit_rate, "1", merges=False),
}
