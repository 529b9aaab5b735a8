"""Comparing two tables, against DuckDB's EXCEPT ALL."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from . import events
from .measure import Comparison, beamsketch, faster, python

ROWS = 20_000_000

EXCEPT_ALL = """
import sys, duckdb
duckdb.sql("set enable_progress_bar = false")
for a, b in (sys.argv[1:], sys.argv[:0:-1]):
    print(duckdb.sql(f"select count(*) from (from '{a}' except all from '{b}')").fetchall()[0][0])
"""


def comparisons() -> Iterator[Comparison]:
    table = events.parquet(ROWS)
    copy = _reordered(table)
    ours = beamsketch("verify", "equal", table, copy, "--json")
    theirs = python("-c", EXCEPT_ALL, table, copy)
    assert ours.records()[0]["right_rows"] == ROWS
    assert theirs.records() == [0, 0]
    work, peer = "`verify equal`", "DuckDB `EXCEPT ALL`, both ways"
    yield faster(f"{work}, whole process", peer, (ROWS, ours.seconds), (ROWS, theirs.seconds), 2)
    yield Comparison(f"{work}, peak memory", peer, ours.megabytes, theirs.megabytes, "MB")


def _reordered(source: Path) -> Path:
    path = source.with_stem(f"{source.stem}-reordered")
    if not path.exists():
        file, partial = pq.ParquetFile(source), path.with_suffix(".partial")
        with pq.ParquetWriter(partial, file.schema_arrow) as writer:
            for group in reversed(range(file.num_row_groups)):
                rows = file.read_row_group(group)
                writer.write_table(rows.take(np.random.default_rng(group).permutation(len(rows))))
        partial.rename(path)
    return path
