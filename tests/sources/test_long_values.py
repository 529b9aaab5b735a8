"""A reader's tables are bounded in bytes, however little room their values take in the file."""

import contextlib
import functools
import sqlite3

import fastavro
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from pyarrow import orc

from beamsketch.sources import open_dataset
from beamsketch.sources.databases import sqlite
from beamsketch.sources.formats import (
    arrow_spill,
    avro,
    batch_sizes,
    parquet,
    parquet_page_reader,
    parquet_sizes,
)
from beamsketch.sources.formats import orc as orc_files
from beamsketch.sources.formats.sheets import load_sheet
from beamsketch.sources.formats.table_file import RECORD

from .opened import rows_of, tables_of

LIMIT = 1 << 18
TEXTS = [None if n % 5 == 0 else f"s{n % 9}" for n in range(9_000)]
TEXTS[8_000:] = [None if n % 5 == 0 else "x" * 5_000 + str(n % 3) for n in range(1_000)]
"""The long values lie together, so an average would miss them."""
PLAIN = {"use_dictionary": False, "compression": "zstd"}


@pytest.fixture(autouse=True)
def _small_limits(monkeypatch):
    for module in (batch_sizes, parquet_sizes, orc_files):
        monkeypatch.setattr(module, "BATCH_BYTES", LIMIT)
    for module, name, size in (
        (parquet_sizes, "_LARGEST_UNMEASURED", 4 * LIMIT),
        (parquet_sizes, "_KNOT_BYTES", LIMIT // 64),
        (parquet, "_LONG_COLUMN", 4 * LIMIT),
        (parquet_page_reader, "_LONG_PAGE", LIMIT),
        (orc_files, "_LARGEST_WHOLE_STRIPE", 4 * LIMIT),
        (orc_files, "_STEP_BYTES", LIMIT // 16),
        (avro, "_BATCH_BYTES", LIMIT),
        (sqlite, "_BATCH_BYTES", LIMIT),
        (sqlite, "_LONGEST_STEP", 32),
    ):
        monkeypatch.setattr(module, name, size)


def to_parquet(values, path, **options):
    pq.write_table(pa.table({"v": values}), path, **options)


def to_orc(values, path, **options):
    orc.write_table(pa.table({"n": range(len(values)), "v": values}), path, **options)


def to_arrow(make, values, path):
    table = pa.table({"v": make(pa.array(values))})
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table)


def to_avro(values, path):
    schema = {"type": "record", "name": "R", "fields": [{"name": "v", "type": ["null", "string"]}]}
    with path.open("wb") as file:
        fastavro.writer(file, schema, ({"v": value} for value in values), codec="deflate")


def to_sqlite(values, path):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE t (v)")
        database.executemany("INSERT INTO t VALUES (?)", ([value] for value in values))


WRITERS = {
    "dictionary": to_parquet,
    "dictionary v2": functools.partial(to_parquet, data_page_version="2.0", compression="lz4"),
    "plain": functools.partial(to_parquet, max_rows_per_page=1_000, **PLAIN),
    "plain v2": functools.partial(
        to_parquet, max_rows_per_page=1_000, data_page_version="2.0", **PLAIN
    ),
    "delta": functools.partial(to_parquet, column_encoding="DELTA_BYTE_ARRAY", **PLAIN),
    **{
        f"orc {codec}": functools.partial(to_orc, compression=codec)
        for codec in ("uncompressed", "zlib", "snappy", "lz4", "zstd")
    },
    "orc stripes": functools.partial(to_orc, stripe_size=2 << 20, batch_size=100),
    "arrow dictionary": functools.partial(to_arrow, pa.compute.dictionary_encode),
    "arrow runs": functools.partial(to_arrow, pa.compute.run_end_encode),
    "arrow views": functools.partial(to_arrow, lambda texts: texts.cast(pa.string_view())),
    "avro": to_avro,
    "sqlite": to_sqlite,
}
NESTED = ["dictionary", "dictionary v2", "delta", "orc zstd"]


@pytest.mark.parametrize(
    ("writer", "nested"), [*((name, False) for name in WRITERS), *((name, True) for name in NESTED)]
)
def test_tables_of_long_values_are_small_and_hold_every_value(tmp_path, writer, nested):
    values = [[text] * (row % 3) for row, text in enumerate(TEXTS)] if nested else TEXTS
    WRITERS[writer](values, path := tmp_path / "t")
    for columns in (["v"], ["v", RECORD]):
        parts = [table["v"].to_pylist() for table in tables_of(path, columns)]
        assert [value for part in parts for value in part] == values
        assert max(len(str(part)) for part in parts) < 2 * LIMIT
        assert len(parts) < 100


@pytest.mark.parametrize("writer", ["lz4", "zstd", "stream", "polars"])
def test_a_large_packed_arrow_batch_is_spilled_and_has_the_same_rows(tmp_path, monkeypatch, writer):
    texts, path = pa.array(TEXTS[7_900:8_100]), tmp_path / "t.arrow"
    lists = [[{"x": n}] for n in range(200)]
    columns = {"none": pa.nulls(200), "view": texts.cast(pa.string_view()), "list": lists}
    table = pa.table(columns | {"coded": texts.dictionary_encode(), "v": texts, "n": range(200)})
    if writer == "polars":
        pl.from_arrow(table).write_ipc(path, compression="zstd")
    else:
        options = pa.ipc.IpcWriteOptions(compression="lz4" if writer == "lz4" else "zstd")
        new = pa.ipc.new_stream if writer == "stream" else pa.ipc.new_file
        with new(path, table.schema, options=options) as file:
            file.write_table(table, 150)
    monkeypatch.setattr(arrow_spill, "_LARGEST_IN_MEMORY", 0)
    spills, unpack = [], arrow_spill._unpack
    monkeypatch.setattr(arrow_spill, "_unpack", lambda *given: spills.append(unpack(*given)))
    for names in (table.schema.names, ["v"], ["coded", "n"]):
        assert rows_of(path, names) == table.select(names).to_pylist()
        assert spills
        spills.clear()


def test_a_workbooks_long_texts_are_held_once_and_read_in_full(tmp_path):
    texts = ["é <a> & 'b' \"c\"\n" * 400 + "end", "x" * 5_000, "short", "y" * 999]
    book = xlsxwriter.Workbook(path := tmp_path / "t.xlsx")
    sheet = book.add_worksheet()
    for row, cells in enumerate([("n", "v"), *((n, texts[n % 4]) for n in range(400))]):
        sheet.write_row(row, 0, cells)
    book.close()
    assert load_sheet(open_dataset(path).files[0].source, None, None).columns[1].nbytes < LIMIT
    parts = [table["v"].to_pylist() for table in tables_of(path)]
    assert [value for part in parts for value in part] == texts * 100
    assert max(sum(map(len, part)) for part in parts) < LIMIT
