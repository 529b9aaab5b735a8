import collections
import copy
import datetime as dt

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import FixedWindows, GlobalWindow, Sessions, TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from beamsketch.sketches import BloomFilter
from beamsketch.transforms import DropSeen
from beamsketch.transforms.drop_seen import _Drop, _split

from .running import outputs, run, run_windowed, source


class Cell:
    """A cell of state, a bag or a timer."""

    def __init__(self, empty=None):
        self.empty, self.value = empty, empty

    def read(self):
        return self.value

    def write(self, value):
        self.value = value

    set = write

    def add(self, value):
        self.value += (value,)

    def clear(self):
        self.value = self.empty


def new_state():
    return {"filters": Cell(), "journal": Cell(()), "version": Cell(), "timer": Cell()}


def new_worker(**options):
    """The DoFn of one shard, to be given its state by hand as a runner would."""
    transform = DropSeen(shards=1, **options)
    fn = _Drop(transform._empty, transform._expiry, 1)
    fn.setup()

    def feed(state, elements, time=0):
        pairs = (pair for element in elements for pair in _split(element, transform._picker, 1))
        when = GlobalWindow(), Timestamp(time)
        return [kept for pair in pairs for kept in fn.process(pair, *when, **state)]

    return fn, feed


def counters(elements, transform):
    pipeline = beam.Pipeline(FnApiRunner())
    pipeline | source(elements) | transform
    totals = collections.Counter()
    for counter in pipeline.run().metrics().query()["counters"]:
        totals[counter.key.metric.name] += counter.committed
    return totals


def test_each_value_passes_once_whatever_holds_it_and_nulls_all_pass():
    urls = [f"/page/{n}" for n in np.random.default_rng(0).integers(0, 900, 3_000)]
    elements = [
        *({"url": url} for url in [*urls[:300], None]),
        *(beam.Row(url=url) for url in urls[300:600]),
        pa.table({"url": [*urls[600:1500], None, None]}),
        pa.record_batch({"url": pa.array(urls[1500:2200], pa.string_view())}),
        pa.table({"url": urls[2200:]}).to_pandas(),
        pa.table({"url": pa.array([], pa.string())}),
    ]
    found = collections.Counter()
    for kept in run(elements, DropSeen(capacity=900, column="url", shards=4), workers=2):
        if isinstance(kept, (dict, beam.Row)):
            found[kept["url"] if isinstance(kept, dict) else kept.url] += 1
        else:
            found.update(pa.table(kept)["url"].to_pylist())
    assert found == {**dict.fromkeys(urls, 1), None: 3}


def test_each_window_starts_afresh():
    timed = [(1, "a"), (2, "A"), (3, "b"), (11, "a"), (12, "a")]
    drop = DropSeen(capacity=10, key=str.lower, expiry=60) | beam.Map(str.lower)
    assert sorted(run_windowed(timed, FixedWindows(10), drop)) == [(0, "a"), (0, "b"), (10, "a")]


def test_the_rate_holds_at_capacity_and_every_row_is_counted():
    values = np.arange(100_000)
    drop = DropSeen(capacity=101_000, rate=0.01)
    totals = counters([values, values], drop)
    assert totals["kept_rows"] + totals["dropped_rows"] == 200_000
    assert 0 < 100_000 - totals["kept_rows"] < 1_000
    assert totals["rows_past_capacity"] == 0


@pytest.mark.parametrize("expiry", [None, 10])
def test_the_last_values_to_fit_are_lost_at_no_more_than_the_rate(expiry):
    (_, feed), state = new_worker(capacity=200_000, rate=0.01, expiry=expiry), new_state()
    if expiry:
        feed(state, [np.arange(10**6, 10**6 + 200_000)], time=0)
        feed(state, [np.arange(10**7, 10**7 + 200_000)], time=20)
    feed(state, [np.arange(180_000)], time=10)
    (kept,) = feed(state, [np.arange(180_000, 200_000)], time=10)
    assert 0.005 < 1 - len(kept) / 20_000 < 0.01


def test_past_capacity_it_warns_and_counts_and_still_passes_no_repeat():
    values = np.arange(5_000)
    with pytest.warns(RuntimeWarning, match="DropSeen is past its capacity"):
        totals = counters([values, values], DropSeen(capacity=500, shards=2))
    assert 500 < totals["kept_rows"] < 5_000
    assert totals["rows_past_capacity"] == 10_000


def test_a_stream_forgets_after_the_expiry_and_keeps_timestamps():
    stream = Stream()
    for time, value in [(9, "a"), (18, "a"), (21, "b"), (29, "a"), (35, "a"), (100, "b")]:
        stream.advance_watermark_to(time - 5).add_elements([TimestampedValue(value, time)])
    stream.add_elements([TimestampedValue("b", 97)]).advance_watermark_to_infinity()
    stamped = beam.Map(lambda value, time=beam.DoFn.TimestampParam: (float(time), value))
    drop = DropSeen(capacity=100, expiry=dt.timedelta(seconds=10), shards=1)
    kept = outputs(lambda p: p | stream | drop | stamped, streaming=True)
    assert sorted(kept) == [(9, "a"), (21, "b"), (29, "a"), (100, "b")]


def test_timers_free_each_period_and_then_all_the_state():
    (fn, feed), state = new_worker(capacity=100, expiry=10), new_state()
    assert feed(state, ["b"], time=25) + feed(state, ["a"], time=5) == ["b", "a"]
    for due, left in [(20, [2]), (40, [])]:
        assert state["timer"].read() == Timestamp(due)
        state["timer"].clear()
        fn.forget(0, GlobalWindow(), Timestamp(due), **state)
        assert list(state["filters"].read() or ()) == left
    assert not any(cell.read() for cell in state.values())


def test_a_filter_is_seldom_stored_and_never_read_back_by_its_worker(monkeypatch):
    (_, feed), state = new_worker(capacity=10_000), new_state()
    stores, to_bytes = [], BloomFilter.to_bytes
    monkeypatch.setattr(BloomFilter, "to_bytes", lambda self: stores.append(1) or to_bytes(self))
    monkeypatch.setattr(BloomFilter, "from_bytes", None)
    assert feed(state, range(5_000)) == list(range(5_000))
    assert 1 <= len(stores) <= 5
    assert len(state["journal"].read()) <= 1024


def test_a_retried_bundle_loses_nothing_and_a_moved_shard_repeats_nothing():
    (_, first), (_, second) = new_worker(capacity=10_000), new_worker(capacity=10_000)
    state = new_state()
    first(state, range(1_500))
    first(copy.deepcopy(state), ["lost"])  # a bundle that is never committed
    assert first(state, ["lost", 7]) == ["lost"]
    assert second(state, [*range(1_501), "lost"]) == [1_500]
    assert first(state, [1_500, 1_501]) == [1_501]


def test_sessions_are_refused():
    sessions = beam.Pipeline(FnApiRunner()) | source([]) | beam.WindowInto(Sessions(5))
    with pytest.raises(ValueError, match="session windows"):
        sessions | DropSeen(capacity=10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacity": 0}, "capacity"),
        ({"capacity": 10**12}, "16 shards.*memory limit"),
        ({"rate": 1}, "rate"),
        ({"shards": 0}, "shards"),
        ({"expiry": "1h"}, "expiry"),
        ({"expiry": 0}, "expiry"),
        ({"key": "url"}, "column="),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_parameters_are_refused_by_name(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        DropSeen(**{"capacity": 10, **options})
