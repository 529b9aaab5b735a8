"""Our own decoders give what the libraries that they stand in for give, or leave it to them."""

import datetime as dt
import decimal
import gzip
import json
import random
import sys
import zlib

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beamsketch.columns.layouts import as_batch
from beamsketch.sources import InputError, ReadOptions, open_dataset
from beamsketch.sources.formats import parquet, parquet_page_reader, parquet_sizes
from beamsketch.sources.text.blocks import Block

from .opened import rows_of, tables_of

ROWS = 30_000
BRIEFLY_AND_AT_LENGTH = pytest.mark.parametrize(
    "trials", [1, pytest.param(4, marks=pytest.mark.slow)], ids=["brief", "long"]
)
FIELDS = [
    "a",
    "",
    "1",
    "NA",
    " b ",
    "é",
    '"q"',
    '""',
    '"x,y"',
    '"l\r\nm"',
    '"s""t"',
    '"NA"',
    "w" * 70,
]
ODD_FIELDS = ['5" n', ' "a"', '"a" ', '"a"b', '"open', "\r", " ", ",", "\n", "a\n"]
VALUES = [
    *("1", "-0", "-7", "2.50", "1e3", "0.00001", "0.1", "1.0", "9007199254740993", "1e999", "NaN"),
    *("-Infinity", "true", "false", "null", '""', '"a"', '"\\u00e9\\n\\/"', '"\\ud83d\\ude00 é"'),
    *('"\\u0001"', '"' + "long " * 9 + '"', "[]", "{}", "{ }", "123456789.123456789"),
]
ODD_VALUES = ["01", "1.", "-", "tru", '"\\x"', '"\\ud83d"', '"\t"', "[1,]", "1" * 25, '"a', "+1"]


def both_ways(file, text, quick, exact, columns):
    """Whether the quick decoder has a table. Its rows and its bad rows must be the exact one's."""
    one, other = (Block(text.encode(), file.source, file.syntax, 0, 0, {}) for _ in range(2))
    found = quick(one, columns)
    if found is not None:
        tables = found, exact(other, columns)
        ours, theirs = ({n: as_batch(t[n]).decode() for n in t.schema.names} for t in tables)
        assert repr(sorted(ours.items())) == repr(sorted(theirs.items())), text
        assert one.skipped == other.skipped, text
    return found is not None


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("options", [{}, {"exact_fields": True}, {"quotes": False}])
@BRIEFLY_AND_AT_LENGTH
def test_csv_columns_are_arrows(write, width, options, trials):
    head = ",".join("abc"[:width]) + "\n" + (",".join("1" * width) + "\n") * 3
    (file,) = open_dataset(write("t.csv", head), ReadOptions(**options)).files
    chance, taken = random.Random(width), 0

    def quick(block, names):
        return file._parse_plain(block, block.data, names, standard=False)

    def exact(block, names):
        file._refuse_uneven(block, uneven := dict(file._uneven_records(block)))
        return file._parse_any(block.without(uneven), names)

    for _ in range(150 * trials):
        fields = FIELDS * 12 + ODD_FIELDS
        rows = [",".join(chance.choices(fields, k=width)) for _ in range(chance.randint(1, 4))]
        rows += chance.choices(
            ["", ",".join("abc"[:width]), "1,2", "1,2,3,4"], k=chance.random() < 0.2
        )
        ending = chance.choice(["\n", "\r\n"])
        text = ending.join(chance.sample(rows, len(rows))) + chance.choice([ending, ""])
        columns = chance.sample(file.columns, chance.randint(1, width))
        taken += both_ways(file, text, quick, exact, columns)
    assert taken > 25 * trials


@pytest.mark.parametrize("columns", [None, ["a"], ["o.x", "é"], ["o"], ["late.x"]])
@BRIEFLY_AND_AT_LENGTH
def test_json_columns_are_pythons(write, columns, trials):
    (file,) = open_dataset(write("t.jsonl", '{"a": 1, "é": 0.5, "o": {"x": "t"}}\n' * 2)).files
    chance, taken = random.Random(str(columns)), 0
    keys = ["a", "\\u00e9", "o", "x", "late", "ab", "b"] * 9 + ["o.x", "é"]

    def members(depth):
        chosen = list(dict.fromkeys(chance.choices(keys, k=chance.randint(0, 4))))
        chosen += chosen[: chance.random() < 0.02]
        space = chance.choice(["", " "])
        return "{" + f",{space}".join(f'"{k}"{space}:{space}{value(depth)}' for k in chosen) + "}"

    def value(depth):
        kind = chance.random() if depth else 1
        if kind < 0.2:
            return "[ " + " ,".join(value(depth - 1) for _ in range(chance.randint(0, 3))) + "]"
        return members(depth - 1) if kind < 0.4 else chance.choice(VALUES * 30 + ODD_VALUES)

    for _ in range(175 * trials):
        lines = [members(3) for _ in range(chance.randint(1, 3))]
        lines += chance.choices(["", " \r", "null", "{} {}", "{"], k=chance.random() < 0.1)
        text = "\n".join(lines) + chance.choice(["\n", "\r\n", ""])
        taken += both_ways(file, text, file._parse_quickly, file._parse_exactly, columns)
    assert taken > 75 * trials


@pytest.fixture(scope="module")
def table():
    chance = np.random.default_rng(0)
    many, few = chance.integers(-(2**40), 2**40, ROWS), chance.integers(0, 9, ROWS)
    columns = {
        "many": many,
        "few": few,
        "runs": np.arange(ROWS) // 7000,
        "small": few.astype(np.int8),
        "unsigned": many.astype(np.uint32),
        "real": chance.random(ROWS),
        "single": few.astype(np.float32),
        "text": [f"é{n}" * (n % 5) for n in many.tolist()],
        "word": [f"w{n}" for n in few.tolist()],
        "bytes": [bytes([n]) * 40 for n in few.tolist()],
        "day": [dt.date(2024, 1, 1 + n) for n in few.tolist()],
        "time": pa.array(many, pa.timestamp("us", "UTC")),
        "money": [decimal.Decimal(n - 4) / 100 for n in few.tolist()],
        "flag": few > 4,
    }
    full = pa.table(columns)
    nulls = (chance.random(ROWS) < 0.2) | (np.arange(ROWS) > ROWS - 9000)
    rows = pa.array(np.arange(ROWS), mask=nulls)
    for name in columns:
        full = full.append_column(f"{name}?", full[name].take(rows))
    return full.cast(full.schema.set(0, full.field(0).with_nullable(False)))


WRITERS = {
    "snappy": lambda t, path: pq.write_table(t, path, dictionary_pagesize_limit=20_000),
    "v2": lambda t, path: pq.write_table(
        t, path, data_page_version="2.0", compression="zstd", store_decimal_as_integer=True
    ),
    "plain": lambda t, path: pq.write_table(
        t, path, compression="none", use_dictionary=False, write_page_checksum=True
    ),
    "polars": lambda t, path: pl.from_arrow(t).write_parquet(path),
    "duckdb": lambda t, path: duckdb.from_arrow(t).write_parquet(str(path)),
}


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
def test_parquet_columns_are_arrows(table, tmp_path, monkeypatch, writer):
    WRITERS[writer](table, path := tmp_path / "t.parquet")
    monkeypatch.setattr(parquet_sizes, "TABLE_ROWS", 7001)
    monkeypatch.setattr(parquet, "UnusualPageError", ZeroDivisionError)  # so that none falls back
    ours = tables_of(path)
    monkeypatch.setattr(parquet, "_FEWEST_PAGED_ROWS", 2 * ROWS)
    for found, expected in zip(ours, tables_of(path), strict=True):
        found.validate(full=True)
        for name in table.schema.names:
            kind = getattr(expected[name].type, "value_type", expected[name].type)
            assert found[name].cast(kind) == expected[name].cast(kind), name


def outcome(path):
    try:
        return pa.concat_tables(tables_of(path)).combine_chunks()
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("codec", "cramjam"), [("snappy", True), ("snappy", False), ("none", True)]
)
@BRIEFLY_AND_AT_LENGTH
def test_damaged_parquet_gives_arrows_rows_or_arrows_error(
    table, tmp_path, monkeypatch, codec, cramjam, trials
):
    if not cramjam:
        monkeypatch.setitem(sys.modules, "cramjam", None)
    uncached = parquet_page_reader._decompressor.__wrapped__
    monkeypatch.setattr(parquet_page_reader, "_decompressor", uncached)
    monkeypatch.setattr(parquet_sizes, "TABLE_ROWS", 3000)
    some = table.select(["few?", "bytes?"]).slice(0, 9000)
    pq.write_table(some, path := tmp_path / "t.parquet", max_rows_per_page=1000, compression=codec)
    data, chance, errors = path.read_bytes(), random.Random(codec), 0
    for _ in range(38 * trials):
        damaged = bytearray(data)
        damaged[chance.randrange(4, len(data) - 1500)] = chance.randrange(256)
        path.write_bytes(damaged)
        ours = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(parquet, "_FEWEST_PAGED_ROWS", ROWS)
            assert ours == outcome(path)
        errors += isinstance(ours, str)
    assert errors > 2.5 * trials


@pytest.mark.parametrize("has_isal", [True, False])
def test_gzip_is_align_readings_by_either_library(write, monkeypatch, has_isal):
    if not has_isal:
        monkeypatch.setattr("beamsketch.sources.storage.compression.fast_zlib", zlib)
    rows = [{"n": n, "x": random.Random(n).randbytes(200).hex()} for n in range(6000)]
    packed = gzip.compress("".join(json.dumps(row) + "\n" for row in rows).encode(), 1)
    assert rows_of(write("a.jsonl.gz", packed + packed + bytes(9))) == rows * 2
    for bad, cause in ((packed[:-3], "ends too soon"), (packed[:-8] + bytes(8), "fails its check")):
        with pytest.raises(InputError, match=cause):
            rows_of(write("b.jsonl.gz", bad))
