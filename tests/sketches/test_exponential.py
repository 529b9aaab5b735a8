import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from google.protobuf import json_format
from opentelemetry.proto.metrics.v1.metrics_pb2 import ExponentialHistogramDataPoint
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from opentelemetry.sdk.metrics.view import ExponentialBucketHistogramAggregation, View

from beamsketch.sketches import ExponentialHistogram, SketchFormatError
from beamsketch.sketches.core.log_boundaries import boundaries
from tests.sketches.laws import both_builds, laws, sketch_of

TestLaws = laws(lambda: ExponentialHistogram(max_buckets=200), ask=ExponentialHistogram.quantiles)

QS = (0, 1e-5, 0.001, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999, 1)
STREAMS = {
    "log-normal": lambda chance: chance.lognormal(3, 2, 200_000),
    "pareto": lambda chance: chance.pareto(0.7, 200_000),
    "both signs": lambda chance: np.append(chance.standard_cauchy(50_000), np.zeros(9_000)),
    "whole": lambda chance: chance.integers(-300, 5_000, 50_000),
    "every magnitude": lambda chance: np.exp2(chance.uniform(-1074, 1023.9, 50_000)),
    "infinities": lambda chance: np.append(chance.random(997), [-np.inf, np.inf, np.inf]),
}


def truth(numbers, q):
    return np.sort(numbers)[max(math.ceil(Fraction(str(q)) * len(numbers)), 1) - 1]


@both_builds
@pytest.mark.parametrize("error", [0.3, 0.01, 0.004])
@pytest.mark.parametrize("stream", STREAMS)
def test_every_quantile_is_within_the_error_for_certain(build, error, stream):
    numbers = np.sort(STREAMS[stream](np.random.default_rng(0)))
    sketch = build(lambda: ExponentialHistogram(error=error), numbers, 0)
    assert sketch.error <= error
    for q, found in sketch.quantiles(QS).items():
        true = truth(numbers, q)
        assert found.lower <= true <= found.upper
        assert found.confidence == 1
        assert found.value == true or abs(found.value - true) <= error * abs(true) + 5e-324
        rank = sketch.rank(true)
        assert rank.lower <= np.mean(numbers <= true) <= rank.upper


def test_the_cap_lowers_the_scale_and_says_so():
    numbers = STREAMS["log-normal"](np.random.default_rng(0))
    sketch = sketch_of(lambda: ExponentialHistogram(max_buckets=50), numbers)
    assert sketch.scale == 0
    assert sketch.error == pytest.approx(1 / 3)
    assert len(sketch.to_bytes()) < 300
    assert sketch.quantile(0.99).value == pytest.approx(truth(numbers, 0.99), rel=sketch.error)


def test_a_stray_magnitude_costs_one_bucket():
    sketch = sketch_of(lambda: ExponentialHistogram(max_buckets=100), [1e-300, 1.5, 2.5, 1e300])
    assert sketch.scale == 6


def test_small_whole_numbers_are_exact():
    assert sketch_of(ExponentialHistogram, np.arange(1, 81)).quantile(0.9) == (72, 72, 72, 1)


@pytest.mark.parametrize("scale", [-3, 0, 1, 5, 9])
def test_a_boundary_belongs_to_the_bucket_below(scale):
    for index in (-70, -1, 0, 1, 3, 64):
        (edge,) = boundaries(np.array([index]), scale).tolist()
        above = math.nextafter(edge, math.inf)
        powers = 2 ** max(scale, 0)
        exact = Fraction(2) ** (index << max(-scale, 0))
        assert Fraction(edge) ** powers <= exact < Fraction(above) ** powers
        point = sketch_of(lambda: ExponentialHistogram(scale=scale), [edge, above]).to_otlp()
        assert point["positive"] == {"offset": index - 1, "bucket_counts": [1, 1]}


def test_the_sum_is_exact_in_any_order():
    numbers = [2.0**53, 0.5, 0.25, 5e-324, 0.25, 1e-320]
    for order in itertools.islice(itertools.permutations(numbers), 0, None, 37):
        assert sketch_of(ExponentialHistogram, order).to_otlp()["sum"] == math.fsum(numbers)


@pytest.mark.parametrize("negative", [-1, -5e-324])
def test_a_point_with_a_negative_number_has_no_sum(negative):
    sketch = sketch_of(ExponentialHistogram, [-0.0, 5])
    assert sketch.to_otlp()["sum"] == 5
    sketch.add(negative)
    assert not ExponentialHistogramDataPoint(**sketch.to_otlp()).HasField("sum")
    assert sketch.to_otlp()["min"] == negative


def from_the_sdk(numbers, **options):
    reader = InMemoryMetricReader()
    view = View(instrument_name="*", aggregation=ExponentialBucketHistogramAggregation(**options))
    provider = MeterProvider([reader], views=[view], shutdown_on_exit=False)
    histogram = provider.get_meter("test").create_histogram("latency")
    for number in numbers:
        histogram.record(number)
    (metric,) = reader.get_metrics_data().resource_metrics[0].scope_metrics[0].metrics
    return metric.data.data_points[0]


def filled(side):
    side = side if isinstance(side, dict) else vars(side)
    return {at: count for at, count in enumerate(side["bucket_counts"], side["offset"]) if count}


@pytest.mark.parametrize(("max_size", "max_scale"), [(160, 12), (16, 6), (4096, 7)])
def test_the_buckets_are_those_of_the_sdk(max_size, max_scale):
    numbers = [*np.random.default_rng(0).lognormal(0, 3, 3_000).tolist(), 0, 0.25, 1, 2, 1024]
    theirs = from_the_sdk(numbers, max_size=max_size, max_scale=max_scale)
    sketch = sketch_of(lambda: ExponentialHistogram(scale=max_scale), numbers)
    ours = sketch.to_otlp(max_size=max_size)
    for name in ("scale", "count", "zero_count", "min", "max"):
        assert ours[name] == getattr(theirs, name)
    assert ours["sum"] == pytest.approx(theirs.sum)
    assert filled(ours["positive"]) == filled(theirs.positive)
    read = ExponentialHistogram.from_otlp(theirs)
    assert read.to_otlp()["positive"] == ours["positive"]
    read.merge(sketch)
    assert (read.scale, read.count) == (theirs.scale, 2 * len(numbers))
    assert read.quantile(0.99).lower <= truth(numbers, 0.99) <= read.quantile(0.99).upper


def test_a_point_goes_through_protobuf_and_its_json():
    sketch = sketch_of(ExponentialHistogram, STREAMS["both signs"](np.random.default_rng(0)))
    message = ExponentialHistogramDataPoint(**sketch.to_otlp())
    for point in (message, json.loads(json_format.MessageToJson(message)), sketch.to_otlp()):
        read = ExponentialHistogram.from_otlp(point)
        assert read.to_otlp() == sketch.to_otlp()
        assert read.quantiles(QS) == sketch.quantiles(QS)


def test_a_point_without_extremes_and_with_a_zero_threshold_gives_bounds():
    point = {"count": 4, "zeroCount": 2, "zeroThreshold": 0.5, "positive": {"bucketCounts": [0, 2]}}
    sketch = ExponentialHistogram.from_otlp(point).copy()
    assert (sketch.min, sketch.max) == (None, None)
    assert [found[1:3] for found in sketch.quantiles([0, 1]).values()] == [(-0.5, 0.5), (2, 4)]
    assert not {"min", "max", "sum"} & sketch.to_otlp().keys()


@pytest.mark.parametrize("vast", [math.inf, 10**400], ids=["infinity", "integer"])
def test_infinities_are_left_out_of_a_point_only_if_asked(vast):
    sketch = sketch_of(ExponentialHistogram, [2, vast])
    with pytest.raises(ValueError, match="pass drop_infinities=True"):
        sketch.to_otlp()
    point = sketch.to_otlp(drop_infinities=True)
    assert (point["count"], point["min"], "max" in point) == (1, 2, False)


@pytest.mark.parametrize(
    ("point", "fault"),
    [
        ({"count": 2, "positive": {"bucket_counts": [1]}}, "do not add up"),
        ({"count": 0, "positive": {"bucket_counts": [1, -1]}}, "negative"),
        ({"count": 1, "positive": {"offset": 2**31, "bucket_counts": [1]}}, "out of range"),
        ({"count": 1, "zero_count": 1, "min": 5, "max": 6}, "do not fit"),
        ({"count": 1.5}, "whole number"),
        ({"count": 0, "scale": -11}, "scale"),
        ({"resourceMetrics": []}, "no count or scale"),
        ([1], "not an exponential"),
    ],
)
def test_a_point_that_is_not_one_is_refused(point, fault):
    with pytest.raises(SketchFormatError, match=fault):
        ExponentialHistogram.from_otlp(point)
