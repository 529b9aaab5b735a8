"""A join whose sides hold one value in two forms stops, and its remedy gives the matches."""

import datetime as dt
import uuid
from decimal import Decimal

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms.window import FixedWindows, SlidingWindows

from beamsketch.columns.key_kinds import KeyKinds, check_forms
from beamsketch.columns.layouts import as_batch
from beamsketch.columns.numerals import Style, to_numbers
from beamsketch.sketches import Sketch
from beamsketch.sources import ReadTables
from beamsketch.transforms import BloomJoin, FilterByKeys, JoinSize

from .test_membership import timed

DAY, ID = dt.date(2026, 5, 1), uuid.UUID(int=2**100)
MIDNIGHT = dt.datetime(2026, 5, 1)
CLASHES = [
    ([88], ["0088"]),
    ([None, float("nan"), 2.5], ["A3", "2.5"]),
    ([Decimal(7)], [b"7"]),
    ([1, "A3"], ["1", "A3"]),
    ([("DE", 7)], [("DE", "7")]),
    ([DAY], ["2026-05-01"]),
    ([DAY], [MIDNIGHT]),
    ([MIDNIGHT], [MIDNIGHT.replace(tzinfo=dt.UTC)]),
    ([True], ["true"]),
    ([ID], [str(ID)]),
    (pa.array([None, 88]), pa.array([None, "0088"]).dictionary_encode()),
    (pa.array([DAY]), pa.array(["01/05/2026"])),
    (to_numbers(pa.array(["A3", "1"]), Style()), pa.array(["A3", "1"])),
]
AGREEMENTS = [
    ([7], [7.0]),
    ([7], []),
    ([MIDNIGHT, MIDNIGHT.replace(tzinfo=dt.UTC)], pa.array([1], pa.timestamp("ns", "UTC"))),
    ([7], ["ann", "\ud800", None]),
    ([7, "7"], [7]),
    ([7, "7"], ["7"]),
    ([7, "A3"], ["A3"]),
    ([("7", 7)], [("7", 8)]),
    ([object()], ["7"]),
    (pa.array([None], pa.int64()), ["7"]),
    (to_numbers(pa.array(["A3", "007", "1"]), Style()), pa.array([1])),
    (to_numbers(pa.array(["3.10", "3.1"]), Style()), pa.array([3.1])),
]


def compare(*sides):
    found = [KeyKinds(), KeyKinds()]
    for kinds, keys in zip(found, sides, strict=True):
        kinds.update(as_batch(keys))
    check_forms("A join", [kinds.forms for kinds in found], ("left", "right"), (None, None))


@pytest.mark.parametrize(("left", "right"), CLASHES)
def test_one_value_in_two_forms_is_a_clash(left, right):
    for sides in ((left, right), (right, left)):
        with pytest.raises(TypeError, match="would miss matches"):
            compare(*sides)


def test_sides_that_share_a_form_or_have_nothing_in_common_do_not_clash():
    for left, right in AGREEMENTS:
        assert compare(left, right) is compare(right, left) is None


def sides(pipeline, large, small):
    return pipeline | "Large" >> beam.Create(large), pipeline | "Small" >> beam.Create(small)


@pytest.mark.parametrize(
    ("large", "small", "options", "message"),
    [
        ([(7, "a")], [("7", "b")], {"how": "left"}, "large side has numbers"),
        ([{"k": "A3"}, {"k": "7"}], [{"k": 7}], {"on": "k"}, 'types={"k": "number"}'),
        (
            [pa.table({"k": ["DE"], "day": [DAY]})],
            [{"k": "DE", "day": "2026-05-01"}],
            {"on": ["k", "day"]},
            'column "day" of the small side has text that spells dates',
        ),
    ],
)
def test_a_join_stops(large, small, options, message):
    with pytest.raises(Exception, match=message), beam.Pipeline("FnApiRunner") as pipeline:
        _ = sides(pipeline, large, small) | BloomJoin(capacity=10, **options)


@pytest.mark.slow
def test_a_join_in_sliding_windows_stops():
    pipeline, windows = beam.Pipeline("FnApiRunner"), SlidingWindows(10, 5)
    large = timed(pipeline, "Large", [(1, (7, "a"))], windows)
    small = timed(pipeline, "Small", [(1, ("7", "b"))], windows)
    _ = (large, small) | BloomJoin(capacity=10)
    with pytest.raises(Exception, match="would miss matches"):
        pipeline.run()


@pytest.mark.slow
def test_a_join_with_a_static_table_stops():
    pipeline = beam.Pipeline("FnApiRunner")
    large = timed(pipeline, "Large", [(1, ("A3", 0)), (11, ("7", 1))], FixedWindows(10))
    _ = (large, pipeline | beam.Create([(7, "b")])) | BloomJoin(capacity=10)
    with pytest.raises(Exception, match="would miss matches"):
        pipeline.run()


def test_a_side_with_both_kinds_joins_and_the_check_can_be_turned_off():
    with beam.Pipeline("FnApiRunner") as pipeline:
        large, small = sides(pipeline, [("7", 0), ("A3", 1), (7, 2)], [(7, 3)])
        texts = large | beam.Filter(lambda pair: isinstance(pair[0], str))
        both = (large, small) | BloomJoin(capacity=10)
        apart = (texts, small) | "Apart" >> BloomJoin(capacity=10, check_types=False)
        assert_that((both, apart) | beam.Flatten(), equal_to([(7, (2, 3))]))


def counts(pipeline, folder, types):
    """Returns, for each of the three transforms, how to count the matches of two files."""
    large = pipeline | "Large" >> ReadTables(str(folder / "large.parquet"), types=types)
    small = pipeline | "Small" >> ReadTables(str(folder / "small.csv"), types=types)
    kept = FilterByKeys(small, column="id", keys_column="id")
    return {
        "BloomJoin": lambda: (large, small) | BloomJoin(on="id", capacity=10) | beam.Map(bool),
        "FilterByKeys": lambda: large | kept | beam.Map(len),
        "JoinSize": lambda: (large, small) | JoinSize(column="id") | beam.Map(lambda n: n.value),
    }


@pytest.fixture
def folder(tmp_path):
    pq.write_table(pa.table({"id": [88, 5]}), tmp_path / "large.parquet")
    (tmp_path / "small.csv").write_text("id,why\n0088,a\nA3,b\nB4,c\n")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("question", ["BloomJoin", "FilterByKeys", "JoinSize"])
def test_padded_ids_stop_and_the_remedy_finds_the_match(folder, question):
    remedy = question + ' would miss.*types={"id": "number"}'
    with pytest.raises(Exception, match=remedy), beam.Pipeline("FnApiRunner") as pipeline:
        counts(pipeline, folder, None)[question]()
    with beam.Pipeline("FnApiRunner") as pipeline:
        assert_that(counts(pipeline, folder, {"id": "number"})[question](), equal_to([1]))


def test_the_stored_sketch_of_a_join_has_no_kinds():
    with beam.Pipeline("FnApiRunner") as pipeline:
        stored = sides(pipeline, [7, 7], [7]) | JoinSize().with_sketches()
        sizes = stored | beam.Map(lambda data: Sketch.from_bytes(data).answer().value)
        assert_that(sizes, equal_to([2]))
