"""The files that the scans read, each of any number of rows. They are made once, and kept."""

import functools
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from . import events

FLIGHTS = Path(__file__).parent.parent / "data" / "flights.csv.zip"
LINEITEM_ROWS = 6_001_215
"""TPC-H's at scale 1."""
_COUNTRIES = pa.array([f"country-{number}" for number in range(200)])
_FIELDS = {
    "flat": "user, page, latency",
    "nested": "{'id': user, 'tags': ['a', page]} as user, {'page': page, 'timing': "
    "{'latency': latency}} as request",
}


def keys(codec: str, rows: int) -> Path:
    """Strings and integers of twelve million values, and strings of two hundred."""

    def groups() -> Iterator[pa.Table]:
        for seed, start in enumerate(range(0, rows, events.ROW_GROUP)):
            size, chance = min(events.ROW_GROUP, rows - start), np.random.default_rng(seed)
            numbers = chance.integers(0, events.USERS, size)
            countries = _COUNTRIES.take(chance.zipf(1.5, size) % len(_COUNTRIES))
            users = events.labelled("user-", numbers)
            yield pa.table({"user": users, "id": numbers, "country": countries})

    return _made(f"keys-{rows}-{codec}.parquet", lambda path: _parquet(path, groups(), codec))


def flights(rows: int) -> Path:
    """The flights of 2013, repeated."""

    def write(path: Path) -> None:
        with zipfile.ZipFile(FLIGHTS) as archive, archive.open("flights.csv") as file:
            options = pyarrow.csv.ConvertOptions(strings_can_be_null=True)
            year = pyarrow.csv.read_csv(file, convert_options=options)
        repeated = pa.concat_tables([year] * (rows // len(year) + 1))[:rows]
        starts = range(0, rows, events.ROW_GROUP)
        _parquet(path, (repeated.slice(start, events.ROW_GROUP) for start in starts), "snappy")

    return _made(f"flights-{rows}.parquet", write)


def lineitem(rows: int) -> Path:
    """As tpchgen-cli writes it at scale 1; or its first rows."""

    def generate(path: Path) -> None:
        with tempfile.TemporaryDirectory(dir=events.FOLDER) as folder:
            program = Path(sys.executable).with_name("tpchgen-cli")
            flags = ["-s", "1", "--tables", "lineitem", "--output-dir", folder]
            subprocess.run([program, "parquet", *flags], check=True, capture_output=True)
            (Path(folder) / "lineitem.parquet").rename(path)

    whole = _made("lineitem.parquet", generate)
    if rows == LINEITEM_ROWS:
        return whole
    return _copied(f"lineitem-{rows}.parquet", f"from '{whole}' limit {rows}", "format parquet")


def lineitem_csv(rows: int) -> Path:
    query = f"from '{lineitem(LINEITEM_ROWS)}' limit {rows}"
    return _copied(f"lineitem-{rows}.csv", query, "format csv")


def gzipped(file: Callable[[int], Path], rows: int) -> Path:
    def write(path: Path) -> None:
        with path.open("wb") as packed:
            subprocess.run(["gzip", "-c", plain], stdout=packed, check=True)

    plain = file(rows)
    return _made(f"{plain.name}.gz", write)


def json_lines(shape: str, rows: int) -> Path:
    query = f"select {_FIELDS[shape]} from '{events.parquet(rows)}'"
    return _copied(f"events-{rows}-{shape}.jsonl", query, "format json")


def _copied(name: str, query: str, options: str) -> Path:
    return _made(name, functools.partial(_copy, query, options))


def _copy(query: str, options: str, path: Path) -> None:
    duckdb.sql(f"set enable_progress_bar = false; copy ({query}) to '{path}' ({options})")


def _parquet(path: Path, groups: Iterator[pa.Table], codec: str) -> None:
    first = next(groups)
    with pq.ParquetWriter(path, first.schema, compression=codec) as writer:
        writer.write_table(first)
        for group in groups:
            writer.write_table(group)


def _made(name: str, write: Callable[[Path], object]) -> Path:
    path = events.FOLDER / name
    if not path.exists():
        events.FOLDER.mkdir(parents=True, exist_ok=True)
        write(partial := path.with_name(f"{name}.partial"))
        partial.rename(path)
    return path
