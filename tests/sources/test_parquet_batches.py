"""A Parquet file's batches hold its rows, wherever its pages and its row groups end."""

import gc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beamsketch.sources import open_dataset
from beamsketch.sources.formats import parquet, parquet_sizes
from beamsketch.sources.log import Log

from .opened import tables_of

ROWS = 9_000


@pytest.fixture(scope="module")
def table():
    chance = np.random.default_rng(0)
    columns = {f"{bits} bits": chance.integers(0, 2**bits, ROWS) for bits in (0, 1, 3, 7, 12)}
    columns["runs"] = np.repeat(chance.integers(0, 5, ROWS), chance.integers(1, 30, ROWS))[:ROWS]
    columns |= {kind: chance.integers(-999, 999, ROWS).astype(kind) for kind in ("i1", "u2", "f4")}
    columns["word"] = [f"w{number}" for number in columns["runs"]]
    columns["text"] = [f"t{row}" * (row % 13) for row in range(ROWS)]
    full = pa.table(columns)
    masks = {"some": chance.random(ROWS) < 0.3, "runs": columns["runs"] == 1, "all": True}
    for nulls, mask in masks.items():
        rows = pa.array(np.arange(ROWS), mask=np.full(ROWS, mask))
        for name in ("7 bits", "word", "text"):
            full = full.append_column(f"{name}, {nulls} null", full[name].take(rows))
    return full


def as_written(tables, table):
    return pa.concat_tables(each.cast(table.schema) for each in tables)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(("page_rows", "batch_rows"), [(311, 2_999), (ROWS, 1_001)])
def test_batches_may_start_and_end_inside_pages(
    table, tmp_path, monkeypatch, version, page_rows, batch_rows
):
    options = {"data_page_version": version, "dictionary_pagesize_limit": 30_000}
    pq.write_table(table, path := tmp_path / "t.parquet", max_rows_per_page=page_rows, **options)
    monkeypatch.setattr(parquet_sizes, "TABLE_ROWS", batch_rows)
    monkeypatch.setattr(parquet, "_batches", None)  # so that Arrow cannot take over
    tables = tables_of(path)
    assert as_written(tables, table) == table
    assert max(map(len, tables)) - min(map(len, tables)) <= 1


def test_short_row_groups_are_joined(table, tmp_path):
    pq.write_table(table, path := tmp_path / "t.parquet", row_group_size=1_000)
    assert as_written(tables_of(path), table) == table
    (file,) = open_dataset(str(path)).files
    for columns in (["word", "runs"], []):
        assert [len(chunk.load()) for chunk in file.read((1, 8), columns, Log())] == [7_000]


def test_a_row_groups_buffers_are_freed_without_a_garbage_collection(table, tmp_path):
    pq.write_table(table, path := tmp_path / "t.parquet")
    (file,) = open_dataset(str(path)).files
    gc.collect()
    gc.disable()
    try:
        before = pa.total_allocated_bytes()
        assert sum(len(chunk.load()) for chunk in file.read((0, 1), None, Log())) == ROWS
        assert pa.total_allocated_bytes() <= before
    finally:
        gc.enable()
