import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import TimestampedValue

from beamsketch.transforms import ReuseDistance

from ..sketches.laws import skewed
from ..sketches.test_lru_stack import lru_hits
from .running import outputs, run, source

KEYS = skewed(300).tolist()
SIZES = (1, 5, 50)
TRUTH = [lru_hits(KEYS, size) for size in SIZES]


def hits(curve):
    return [curve.hits(size).value for size in SIZES]


def run_timed(elements, transform):
    stamp = beam.MapTuple(lambda time, element: TimestampedValue(element, time))
    return outputs(lambda p: p | source(list(enumerate(elements))[::-1]) | stamp | transform)


def test_values_rows_dicts_and_tables_are_taken_in_time_order():
    (curve,) = run_timed([*KEYS, None], ReuseDistance.Globally())
    assert (hits(curve), curve.requests) == (TRUTH, len(KEYS))
    rows = [(beam.Row if at % 2 else dict)(page=key, site="a") for at, key in enumerate(KEYS)]
    assert run_timed(rows, ReuseDistance.PerKey(column="page", by="site")) == [("a", curve)]
    assert run_timed([("a", key) for key in KEYS], ReuseDistance.PerKey()) == [("a", curve)]
    table = pa.table({"page": KEYS, "at": pa.array(range(len(KEYS)), pa.timestamp("s"))})
    ask = ReuseDistance.Globally(column="page", time_column="at")
    assert run([table[100:], table[:100]], ask) == [curve]


def test_a_disordered_stream_is_reported_each_period():
    stream = Stream().advance_watermark_to(0)
    for start in (0, 100, 200):
        times = reversed(range(start, start + 100))
        stream.add_elements([TimestampedValue(KEYS[time], time) for time in times])
        stream.advance_watermark_to(start + 100)
    stream.advance_watermark_to_infinity()
    curves = outputs(lambda p: p | stream | ReuseDistance.Globally(every=100), streaming=True)
    found = {curve.requests: hits(curve) for curve in curves}
    assert found == {n: [lru_hits(KEYS[:n], size) for size in SIZES] for n in (100, 200, 300)}


@pytest.mark.parametrize(
    ("element", "message"), [(1, "no timestamp"), (pa.table({"page": [1]}), "needs time_column")]
)
def test_requests_with_no_order_are_refused(element, message):
    with pytest.raises(Exception, match=message):
        outputs(lambda p: p | source([element]) | ReuseDistance.Globally())
