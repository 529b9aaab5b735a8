"""What the fuzzer runs: each decoder refuses its input by name, or gives a sketch that works."""

import contextlib
import zlib

import numpy as np

from beamsketch.sketches import HyperLogLog, MergeError, MinHash, Sketch, SketchFormatError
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
        for sketch in (*counters, theta):
            for number in range(size):
                sketch.update(number)
        seeds += [counter.serialize_compact() for counter in counters]
        seeds += [counter.serialize_updatable() for counter in counters]
        seeds += [theta.compact().serialize(compress=packed) for packed in (False, True)]
    return seeds


TARGETS = {
    "bytes": (from_bytes, _stored_seeds),
    "bigquery": (from_bigquery, _bigquery_seeds),
    "datasketches": (from_datasketches, _datasketches_seeds),
}
"""Each target, and a function that gives the inputs to start from."""
