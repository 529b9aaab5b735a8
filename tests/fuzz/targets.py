"""What the fuzzer runs: each decoder refuses its input by name, or gives a sketch that works."""

import contextlib
import json
import zlib

import numpy as np

from beamsketch.sketches import (
    KLL,
    ExponentialHistogram,
    HyperLogLog,
    MergeError,
    MinHash,
    MisraGries,
    Sketch,
    SketchFormatError,
)
from tests.sketches.specimens import ask, feed, specimens


def sealed(body):
    return bytes(body) + zlib.crc32(body).to_bytes(4, "little")


def from_bytes(body):
    """The input has no checksum; it gets a right one, so that mutations reach the payload."""
    _decode(Sketch.from_bytes, sealed(body))


def from_bigquery(data):
    _decode(HyperLogLog.from_bigquery, data)


def from_datasketches(data):
    _decode(HyperLogLog.from_datasketches, data)
    _decode(MinHash.from_datasketches, data)
    _decode(KLL.from_datasketches, data)
    _decode(MisraGries.from_datasketches, data)


def from_otlp(data):
    """The input is the data point's protobuf or its JSON."""
    from google.protobuf.message import DecodeError
    from opentelemetry.proto.metrics.v1.metrics_pb2 import ExponentialHistogramDataPoint

    try:
        is_json = data.startswith(b"{")
        point = json.loads(data) if is_json else ExponentialHistogramDataPoint.FromString(data)
    except (DecodeError, ValueError, RecursionError):
        return
    _decode(ExponentialHistogram.from_otlp, point)


def _decode(decoder, data):
    try:
        sketch = decoder(data)
    except SketchFormatError:
        return
    _use(sketch)


def _use(sketch):
    ask(sketch)
    twin = Sketch.from_bytes(sketch.to_bytes())
    if _is_costly(sketch):
        return
    with contextlib.suppress(MergeError):
        twin.merge(sketch)
    ask(twin)
    twin.to_bytes()
    for export in ("to_datasketches", "to_otlp"):
        with contextlib.suppress(ValueError):
            getattr(twin, export, str)()
    # A sketch may refuse a row by name, as a window does one from before its latest time.
    with contextlib.suppress(ValueError):
        feed(sketch, 40)
    ask(sketch)
    sketch.to_bytes()


def _is_costly(sketch):
    """Whether its parameters honestly ask for more time or memory than a fuzzer can spare."""
    return sketch._KIND == b"MORR" and sketch.copies * sketch.groups / (sketch.base - 1) > 1e4


def _stored_seeds():
    return [build().to_bytes()[:-4] for build in specimens().values()]


def _filled(make):
    for size in (0, 1, 5, 40, 300, 5_000):
        sketch = make()
        sketch.update(np.arange(size))
        yield sketch


def _bigquery_seeds():
    return [sketch.to_bigquery() for sketch in _filled(lambda: HyperLogLog(precision=10))]


def _datasketches_seeds():
    import datasketches

    seeds = []
    for size in (0, 1, 5, 20, 300, 5_000):
        kinds = (datasketches.HLL_4, datasketches.HLL_6, datasketches.HLL_8)
        counters = [datasketches.hll_sketch(bits, kind) for kind in kinds for bits in (4, 8)]
        theta = datasketches.update_theta_sketch(5)
        klls = [datasketches.kll_floats_sketch(8), datasketches.kll_doubles_sketch(20)]
        frequent = datasketches.frequent_strings_sketch(3)
        for number in range(size):
            frequent.update(str(number % 7 * number % 5))
        for sketch in (*counters, theta, *klls):
            for number in range(size):
                sketch.update(number)
        seeds += [counter.serialize_compact() for counter in counters]
        seeds += [counter.serialize_updatable() for counter in counters]
        seeds += [theta.compact().serialize(compress=packed) for packed in (False, True)]
        seeds += [sketch.serialize() for sketch in (*klls, frequent)]
    return seeds


def _otlp_seeds():
    from opentelemetry.proto.metrics.v1.metrics_pb2 import ExponentialHistogramDataPoint

    sketches = list(_filled(lambda: ExponentialHistogram(scale=1)))
    sketches[-1].update([-2.5, -1e-3])
    points = [sketch.to_otlp() for sketch in sketches]
    as_json = [json.dumps(point).encode() for point in points]
    return as_json + [ExponentialHistogramDataPoint(**p).SerializeToString() for p in points]


TARGETS = {
    "bytes": (from_bytes, _stored_seeds),
    "bigquery": (from_bigquery, _bigquery_seeds),
    "datasketches": (from_datasketches, _datasketches_seeds),
    "otlp": (from_otlp, _otlp_seeds),
}
"""Each target, and a function that gives the inputs to start from."""
