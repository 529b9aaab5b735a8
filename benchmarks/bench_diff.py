"""Listing the rows that differ, against DuckDB's EXCEPT ALL."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from . import events
from .measure import Comparison, faster, long_run

ROWS, FEW_ROWS = 20_000_000, 2_000_000
CHANGED = (0, 10, 10_000, 1_000_000)
PEER = "DuckDB `EXCEPT ALL`, both ways"

# The exit code says that the tables differ. Beam's local runner keeps what it groups in buffers,
# and a large parcel in a file.
DIFF = """
import sys
from apache_beam.runners.portability.fn_api_runner.execution import GroupingBuffer
from beamsketch.pipelines.cli import run
from beamsketch.transforms.combining import parcels
shuffled, append = [0], GroupingBuffer.append
GroupingBuffer.append = lambda self, data: shuffled.append(len(data)) or append(self, data)
def measured(*arguments, pack=parcels.pack):
    checksum, data = pack(*arguments)
    shuffled.append(0 if data[0] else checksum >> 32)
    return checksum, data
parcels.pack = measured
try:
    run()
except SystemExit as end:
    assert end.code < 2
print(sum(shuffled), flush=True)
"""
EXCEPT_ALL = """
import sys, duckdb
duckdb.sql("set enable_progress_bar = false")
a, b, output = sys.argv[1:]
both = f"(from '{a}' except all from '{b}') union all (from '{b}' except all from '{a}')"
duckdb.sql(f"copy ({both}) to '{output}' (format json)")
"""


def comparisons() -> Iterator[Comparison]:
    output, peaks = events.FOLDER / "differences.jsonl", {}
    for changed in CHANGED:
        paths, small = (_table(ROWS, 0), _table(ROWS, changed, reverse=True)), changed <= 10_000
        theirs = long_run(("-c", EXCEPT_ALL, *paths, output))
        assert _lines(output) == 2 * changed
        ours = long_run(("-c", DIFF, "diff", *paths, "--key", "id", "-o", output))
        assert _lines(output) == changed
        work, peaks[changed] = f"`diff --key`, {changed:,} changed", ours.megabytes
        yield faster(work, PEER, (ROWS, ours.seconds), (ROWS, theirs.seconds), 3 if small else 1)
        yield Comparison(f"{work}, peak memory", PEER, ours.megabytes, theirs.megabytes, "MB")
        if not small:
            yield Comparison(
                f"{work}, peak memory", "the target", ours.megabytes, 1024, "MB", at_most=1
            )
        if changed == 10_000:
            each = int(ours.output) / 2**20 / os.cpu_count()
            yield Comparison(
                f"{work}, peak memory", "the target", ours.megabytes, 500, "MB", at_most=1
            )
            yield Comparison(f"{work}, shuffled a worker", "the target", each, 10, "MB", at_most=1)

    paths = _table(FEW_ROWS, 0), _table(FEW_ROWS, 10_000, reverse=True)
    few = long_run(("-c", DIFF, "diff", *paths, "--key", "id", "-o", output))
    work = "`diff --key`, 10,000 changed, peak memory"
    yield Comparison(work, "a tenth of the rows", peaks[10_000], few.megabytes, "MB", at_most=1.3)


def _lines(path: Path) -> int:
    return path.read_bytes().count(b"\n")


def _table(rows: int, changed: int, *, reverse: bool = False) -> Path:
    """The events with an id, and with another latency in some rows."""
    path = events.FOLDER / f"diff-{rows}-{changed}-{reverse}.parquet"
    if not path.exists():
        file, partial = pq.ParquetFile(events.parquet(rows)), path.with_suffix(".partial")
        schema = file.schema_arrow.insert(0, pa.field("id", pa.int64()))
        with pq.ParquetWriter(partial, schema) as writer:
            for group in sorted(range(file.num_row_groups), reverse=reverse):
                table = file.read_row_group(group)
                ids = np.arange(len(table)) + group * len(table)
                latency = table["latency"].to_numpy() + (changed and ids % (rows // changed) == 0)
                writer.write_table(
                    table.set_column(2, "latency", [latency]).add_column(0, "id", [ids])
                )
        partial.rename(path)
    return path
