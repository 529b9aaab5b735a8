import datetime as dt
import os
import subprocess
import sys
import uuid
from collections import Counter, namedtuple
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamsketch.columns import values
from beamsketch.columns.hashing import encode_value, hash_value
from beamsketch.columns.layouts import as_batch
from beamsketch.sketches import HyperLogLog, MisraGries

from .laws import sketch_of

NOON = dt.datetime(2020, 2, 29, 12)
PARIS = dt.timezone(dt.timedelta(hours=1))

# Each line is one value, and no two lines are the same value.
SPELLINGS = [
    [1, 1.0, np.int8(1), np.uint64(1), np.float32(1), Decimal("1.00"), pa.scalar(1, pa.int16())],
    ["1", b"1", np.str_("1"), bytearray(b"1")],
    [True, np.True_],
    [0, 0.0, -0.0, Decimal("-0.0")],
    [False],
    ["", b""],
    ["é", "é".encode()],
    [b"\xfe"],
    [b"\xff"],
    [19.99, Decimal("19.990")],
    [Decimal("19.990000000000000000000000000000001")],
    [2**53],
    [2**53 + 1],
    [2**63, 2.0**63, np.uint64(2**63)],
    [-(2**63)],
    [2**64 - 1],
    [-1],
    [2**80, 2.0**80],
    [2**80 + 1],
    [float("inf"), Decimal("Infinity")],
    [NOON, np.datetime64(NOON, "s"), np.datetime64(NOON, "ns"), pd.Timestamp(NOON)],
    [pd.Timestamp(NOON) + pd.Timedelta(1, "ns"), np.datetime64(NOON, "ns") + 1],
    [NOON.replace(tzinfo=dt.UTC), NOON.replace(hour=13, tzinfo=PARIS)],
    [NOON.date(), np.datetime64("2020-02-29")],
    [NOON.time()],
    [dt.timedelta(seconds=1), np.timedelta64(1000, "ms"), pd.Timedelta("1s")],
    [uuid.UUID(int=1)],
    [(1, "a"), (1.0, b"a"), namedtuple("Pair", "x y")(1, "a")],
    [("a", 1)],
    [[1, "a"]],
    [("ab", "c")],
    [("a", "bc")],
    [(None,), (float("nan"),)],
    [()],
    [{"a": 1, "b": 2}, {"b": 2.0, "a": 1}],
    [{"a": 2, "b": 1}],
]


def test_spellings_of_a_value_are_one_value_and_other_values_are_not():
    hashes = [{hash_value(spelling) for spelling in line} for line in SPELLINGS]
    assert [line for line, found in zip(SPELLINGS, hashes, strict=True) if len(found) > 1] == []
    assert len(set.union(*hashes)) == len(SPELLINGS)


def test_an_encoded_value_decodes_to_the_same_value():
    for spelling in (spelling for line in SPELLINGS for spelling in line):
        assert hash_value(values.decode(encode_value(spelling))) == hash_value(spelling)


scalars = st.one_of(
    st.integers(), st.floats(allow_nan=False), st.text(), st.binary(), st.booleans(),
    st.datetimes(), st.dates(), st.times(), st.decimals(allow_nan=False), st.uuids(),
)  # fmt: skip


@given(st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner)))
def test_encoding_round_trips(value):
    assert encode_value(value) == values.encode(value)
    assert values.decode(encode_value(value)) == value


def test_the_hash_is_that_of_zetasketch():
    assert hash_value(42) == 0x583B2B9DF8E0EB60
    assert hash_value("") == 0x23AD7C904AA665E3


def test_strings_of_every_length_hash_as_zetasketch_hashes_them():
    from zetasketch_py import HyperLogLogPlusPlus

    chance = np.random.default_rng(0)
    strings = [chance.bytes(length) for length in range(300) for _ in range(3)]
    theirs = HyperLogLogPlusPlus(bytes, normal_precision=12, sparse_precision=None)
    for string in strings:
        theirs.add(string)
    ours = sketch_of(lambda: HyperLogLog(precision=12), pa.array(strings))
    assert theirs.to_bytes().endswith(ours._registers.registers().tobytes())


@pytest.mark.slow
def test_bytes_do_not_depend_on_the_process():
    program = """
from beamsketch.sketches import *
for sketch in HyperLogLog(), MisraGries(), TableProfile():
    sketch.update(["a", b"b", ("c", 1), 2.5, {"x": 1, "y": 2}])
    print(sketch.to_bytes().hex())
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in ("1", "2")
    ]
    assert outputs[0] == outputs[1] != b""


@pytest.mark.parametrize(
    ("column", "distinct", "nulls"),
    [
        ([None, "", "a", None], 2, 2),
        ([None, float("nan"), pd.NA, pd.NaT, np.datetime64("NaT"), Decimal("NaN")], 0, 6),
        ([], 0, 0),
        (pa.nulls(3), 0, 3),
        (pa.chunked_array([], pa.string()), 0, 0),
    ],
)
def test_nulls_are_skipped_and_counted(column, distinct, nulls):
    sketch = sketch_of(HyperLogLog, column)
    assert sketch.estimate() == (distinct, distinct, distinct, 1.0)
    assert sketch.nulls == nulls


def test_an_unknown_type_is_named_and_counts_for_nothing():
    sketch = MisraGries()
    with pytest.raises(TypeError, match=r"type set.*key="):
        sketch.add({1})
    with pytest.raises(TypeError, match="type object"):
        sketch.update([1, (2, object())])
    assert sketch == MisraGries()


@pytest.mark.parametrize("wrong", ["abc", b"abc", 5, pa.table({"a": [1]}), np.zeros((2, 2))])
def test_update_refuses_what_is_not_a_column(wrong):
    with pytest.raises(TypeError, match="expected"):
        HyperLogLog().update(wrong)


def test_a_value_that_contains_itself_is_an_error_not_a_crash():
    loop = []
    loop.append(loop)
    with pytest.raises(RecursionError):
        HyperLogLog().add(loop)


WORDS = ["a", None, "", "é" * 40, "a", "long " * 20, None, "b"]
NUMBERS = [7, None, 7, 0, 100, 3, None, 100]
TIMES = [NOON, None, NOON, dt.datetime(1900, 1, 1), NOON + dt.timedelta(days=1)]
INTEGER_TYPES = [pa.int8(), pa.uint8(), pa.int16(), pa.uint32(), pa.int64(), pa.uint64()]
TEXT_TYPES = [pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view()]
ARROW_ARRAYS = [
    *(pa.array(WORDS, kind) for kind in TEXT_TYPES),
    *(pa.array(NUMBERS, kind) for kind in INTEGER_TYPES),
    *(pa.array(TIMES, pa.timestamp(unit, zone)) for unit in ("s", "ns") for zone in (None, "UTC")),
    *(pa.array([NOON.date(), None, dt.date(1, 1, 1)], kind) for kind in (pa.date32(), pa.date64())),
    pa.array([1, 2000, None, -1], pa.timestamp("ns")),
    pa.array([1, 2000, None, -1], pa.duration("ns")),
    pa.array([1, None, 5], pa.time32("s")),
    pa.array([2**63, None, 1, 2**64 - 1], pa.uint64()),
    pa.array([0.5, None, -0.0, float("nan"), 2.0**63, 2.0**70, -(2.0**63), float("inf")]),
    pa.array([0.1, 2, None], pa.float32()),
    pa.array(np.array([0.5, 2], np.float16)),
    pa.array([True, None, False, True]),
    pa.array([Decimal("19.99"), None, Decimal("-0.10"), Decimal("3.00")]),
    pa.array([Decimal("1234567890123456789.01"), None, Decimal("0.10")]),
    pa.array([b"abcd", None, b"efgh"], pa.binary(4)),
    pa.array([uuid.UUID(int=5).bytes, None], pa.uuid()),
    pa.array(WORDS).dictionary_encode(),
    pa.array(WORDS).dictionary_encode(null_encoding="encode"),
    pa.array([None, None], pa.string()).dictionary_encode(),
    pc.run_end_encode(pa.array([1, 1, None, 2])),
    pa.array([[1, 2], None, [], [1, 2]]),
    pa.array([{"a": 1, "b": "x"}, None, {"a": None, "b": "x"}]),
    pa.UnionArray.from_sparse(
        pa.array([0, 1, 1, 0, 0], pa.int8()), [pa.array(NUMBERS[:5]), pa.array(WORDS[:5])]
    ),
    pa.UnionArray.from_dense(
        pa.array([1, 0, 1, 0], pa.int8()),
        pa.array([0, 0, 1, 1], pa.int32()),
        [pa.array([1, None]), pa.array(["a", "b"])],
    ),
]
OTHER_COLUMNS = [
    np.arange(20)[::3],
    np.arange(20.0)[::-2],
    np.arange(5, dtype=">i4"),
    np.array(["a", "", "é"]),
    np.array([b"a", b"bc"]),
    np.array([1, "a", None], object),
    np.array(["2020-01-01", "NaT"], "M8[D]"),
    np.array(["2020-01-01T01", "NaT"], "M8[ms]"),
    pd.Series([2**53 + 1, None], dtype="Int64"),
    pd.Series(WORDS),
    pd.Series(WORDS, dtype="category"),
    pd.Series([1, "a", None]),
    pd.Series(TIMES).dt.tz_localize("UTC"),
]


def assert_same_as_one_by_one(column, plain):
    for make in (HyperLogLog, MisraGries):
        single = make()
        for value in plain:
            single.add(value)
        assert sketch_of(make, column) == single


@pytest.mark.parametrize("array", ARROW_ARRAYS, ids=lambda array: str(array.type))
def test_every_arrow_layout_is_the_same_as_adding_one_by_one(array):
    for column in (array, array[1:], array[:0], pa.chunked_array([array[2:], array[:0], array])):
        assert_same_as_one_by_one(column, column.to_pylist())


@pytest.mark.parametrize("column", OTHER_COLUMNS, ids=lambda column: str(column.dtype))
def test_numpy_and_pandas_are_the_same_as_adding_one_by_one(column):
    assert_same_as_one_by_one(column, list(column))


def test_masked_numbers_are_nulls():
    assert_same_as_one_by_one(np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, None, 3])


def test_input_longer_than_a_batch_is_all_counted():
    column = np.arange(600_000) % 7
    for source in (column, iter(column.tolist())):
        top = sketch_of(MisraGries, source).top()
        assert {item: count.value for item, count in top} == Counter(column.tolist())


@pytest.mark.parametrize(
    ("shortest", "longest"), [(0, 7), (0, 15), (8, 15), (9, 15), (9, 17), (0, 17), (0, 40)]
)
@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary()])
def test_texts_hashed_in_blocks_hash_as_they_do_singly(shortest, longest, kind):
    chance = np.random.default_rng(longest)
    texts = [chance.bytes(size) for size in chance.integers(shortest, longest + 1, 1100)]
    for start in (0, 76):  # the second ends with a whole block
        hashes = as_batch(pa.array(texts, kind)[start:]).hashes
        assert hashes.tolist() == [hash_value(text) for text in texts[start:]]


def test_floats_hashed_in_blocks_hash_as_they_do_singly():
    odd = [0.0, -0.0, 3.0, -3.0, 2.0**52, 2.0**52 - 0.5, 2.0**63, 1e300, np.inf, np.nan, 5e-324]
    numbers = np.random.default_rng(0).choice([*odd, 0.5, -2.25, 1e-3], 5000)
    assert as_batch(numbers).hashes.tolist() == [hash_value(n) for n in numbers.tolist()]


@pytest.mark.parametrize("places", [9, 18, 28])
@pytest.mark.parametrize("last", ["0", "-99999999.9999999", "1e-9", "123456789.123456789"])
def test_decimals_with_many_places_are_their_values(places, last):
    amounts = [Decimal("999.99"), None, Decimal(1_000_000), Decimal("-0.5"), Decimal(last)]
    batch, objects = as_batch(pa.array(amounts, pa.decimal128(38, places))), as_batch(amounts)
    assert batch.hashes.tolist() == objects.hashes.tolist()
    assert batch.encode_nullable(np.arange(5)) == objects.encode_nullable(np.arange(5))
    assert batch.has_long_decimals() == (last in ("1e-9", "123456789.123456789"))
