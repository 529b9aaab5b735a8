"""Both sketches of quantiles answer dates, times and durations in their own type."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from beamsketch.sketches import KLL, ExponentialHistogram, MergeError, Sketch
from tests.sketches.laws import merged_from_shards, sketch_of

each_sketch = pytest.mark.parametrize("make", [KLL, ExponentialHistogram])
COLUMNS = {
    "date": lambda n: pa.array((n % 40_000 - 9_000).astype(np.int32)).view(pa.date32()),
    "timestamp": lambda n: pa.array(n * 1_001).view(pa.timestamp("us")),
    "zoned": lambda n: pa.array(n).view(pa.timestamp("ms", "Europe/Berlin")),
    "nanoseconds": lambda n: pa.array(n * 1_000_003).view(pa.timestamp("ns")),
    "duration": lambda n: pa.array(n % 10**6).view(pa.duration("s")),
    "short duration": lambda n: pa.array(n % 9_999).view(pa.duration("ns")),
    "time": lambda n: pa.array(n % (86_400 * 10**6)).view(pa.time64("us")),
}


@each_sketch
@pytest.mark.parametrize("kind", COLUMNS)
def test_the_interval_holds_the_true_time(make, kind):
    column = COLUMNS[kind](np.random.default_rng(0).integers(0, 1_700_000_000_000, 20_000))
    ordered = column.sort().to_pylist()
    sketch = Sketch.from_bytes(merged_from_shards(make, column, 0).to_bytes())
    for q, found in sketch.quantiles([0.001, 0.5, 0.99, 1]).items():
        true = ordered[round(q * len(ordered)) - 1]
        assert found.lower <= true <= found.upper
        assert isinstance(true, type(found.value)) or kind == "short duration"
        assert sketch.rank(true).lower <= q + 0.001


@each_sketch
def test_single_times_and_batches_agree_and_keep_every_digit(make):
    times = [dt.datetime.max, None, dt.datetime(2024, 5, 17, 9, 30, 0, 1), dt.datetime.min]
    single = make()
    for time in times:
        single.add(time)
    assert single == sketch_of(make, times) == sketch_of(make, pa.array(times))
    assert (single.min, single.max, single.nulls) == (dt.datetime.min, dt.datetime.max, 1)


def test_a_duration_keeps_its_nanoseconds():
    sketch = sketch_of(KLL, pd.to_timedelta([350, 1_000, 1_250]))
    assert sketch.quantile(0.1).value == np.timedelta64(350, "ns")
    assert sketch.quantile(0.5).value == dt.timedelta(microseconds=1)


@each_sketch
@pytest.mark.parametrize("other", [5, dt.datetime(2024, 1, 1), dt.timedelta(1)])
def test_kinds_do_not_mix(make, other):
    sketch = sketch_of(make, [dt.date(2024, 1, 1)])
    before = sketch.to_bytes()
    for refused in (sketch.add, sketch.rank, lambda value: sketch.update(pa.array([value]))):
        with pytest.raises(TypeError, match="has dates, and cannot take"):
            refused(other)
    with pytest.raises(MergeError, match="into one of dates"):
        sketch.merge(sketch_of(make, [other]))
    with pytest.raises(TypeError, match="cannot take the date"):
        make().update([other, dt.date(2024, 1, 1)])
    assert sketch.to_bytes() == before
