"""`distinct` and `profile` of whole files, beside the faster of ClickHouse and DuckDB.

Work is a process's time less its time on a file of one row. The programs take turns, and the
median of five runs counts. BENCH_CASES keeps the cases whose titles match a pattern.
"""

import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from beamsketch.sources import open_dataset
from beamsketch.sources.log import Log

from . import events, scan_files
from .measure import BEAMSKETCH, TURNS, Comparison, in_turn, long_run, once, seconds

MILLION = 1_000_000
_QUANTILES = "0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99"
_NUMBERS = ("BIGINT", "INTEGER", "DOUBLE", "DECIMAL")


class Database(NamedTuple):
    program: str
    table: str
    distinct: str
    of_values: str
    of_numbers: str


DATABASES = {
    "ClickHouse": Database(
        "import sys, chdb; print(chdb.query(sys.argv[1]))",
        "file('{}')",
        "uniqCombined64(15)({c})",
        "count({c}), uniqCombined64(15)({c}), topK(10)({c})",
        "avg({c}), varPop(toFloat64({c})), min({c}), max({c}), quantiles({q})({c})",
    ),
    "DuckDB": Database(
        "import sys, duckdb; duckdb.sql('set enable_progress_bar = false');"
        "print(duckdb.sql(f'select columns(*)::text from ({sys.argv[1]})').fetchall())",
        "'{}'",
        "approx_count_distinct({c})",
        "count({c}), approx_count_distinct({c}), approx_top_k({c}, 10)",
        "avg({c}), var_pop({c}), min({c}), max({c}), approx_quantile({c}, [{q}])",
    ),
}


class Scan(NamedTuple):
    what: str
    file: Callable[[int], Path]
    rows: int
    column: str | None
    """That of `distinct`; None for `profile`."""
    at_most: float

    @property
    def work(self) -> str:
        command = "distinct" if self.column else "profile"
        return f"`{command}`, {self.rows / MILLION:.0f} M rows: {self.what}"

    def ours(self, rows: int) -> list[object]:
        command = ["distinct", "-c", self.column] if self.column else ["profile"]
        return [*BEAMSKETCH, *command, self.file(rows), "--json"]

    def theirs(self, database: Database, rows: int) -> list[object]:
        if self.column:
            figures = [database.distinct.format(c=_quoted(self.column))]
        else:
            figures = [
                each.format(c=_quoted(name), q=_QUANTILES)
                for name, kind in _leaves(self.file(self.rows))
                for each in (database.of_values, database.of_numbers)[
                    : 1 + kind.startswith(_NUMBERS)
                ]
            ]
        table = database.table.format(self.file(rows))
        return ["-c", database.program, f"select count(*), {', '.join(figures)} from {table}"]


def _text_scans(
    what: str, file: Callable[[int], Path], rows: int, column: str, at_most: float
) -> list[Scan]:
    return [Scan(what, file, rows, each, at_most) for each in (column, None)]


SCANS = [
    *(
        Scan(
            f"{what}, Parquet with {codec}",
            partial(scan_files.keys, codec),
            100 * MILLION,
            column,
            1,
        )
        for codec in ("snappy", "zstd")
        for what, column in (("strings", "user"), ("integers", "id"), ("few values", "country"))
    ),
    Scan("the events, Parquet", events.parquet, 50 * MILLION, None, 0.7),
    Scan("`lineitem`, Parquet", scan_files.lineitem, scan_files.LINEITEM_ROWS, None, 0.7),
    Scan("the flights, Parquet", scan_files.flights, 20 * MILLION, None, 0.9),
    *_text_scans("the events, CSV", events.csv, 20 * MILLION, "user", 1),
    *_text_scans("`lineitem`, CSV", scan_files.lineitem_csv, 3 * MILLION, "l_partkey", 1),
    *_text_scans(
        "the events, gzip CSV", partial(scan_files.gzipped, events.csv), 5 * MILLION, "user", 1
    ),
    *_text_scans(
        "flat JSON Lines", partial(scan_files.json_lines, "flat"), 5 * MILLION, "user", 1.5
    ),
    *_text_scans(
        "nested JSON Lines", partial(scan_files.json_lines, "nested"), 5 * MILLION, "user.id", 1.5
    ),
]


def comparisons() -> Iterator[Comparison]:
    peaks = []
    for scan in (each for each in SCANS if re.search(os.environ.get("BENCH_CASES", ""), each.work)):
        peers = _contenders(scan)
        programs = [scan.ours, *(partial(scan.theirs, DATABASES[name]) for name in peers)]
        runs = in_turn(*(each(rows) for rows in (scan.rows, 1) for each in programs), turns=TURNS)
        ours, whole, one_row = runs[0], runs[: len(programs)], runs[len(programs) :]
        assert {record["rows"] for record in ours.records()} == {scan.rows}
        work, *theirs = (a.seconds - b.seconds for a, b in zip(whole, one_row, strict=True))
        least, peer = min(zip(theirs, peers, strict=True))
        yield Comparison(scan.work, peer, work, least, "s", at_most=scan.at_most)
        if work > scan.at_most * least and scan.file(1).suffix == ".parquet":
            yield Comparison(scan.work, "our decoder alone", work, _decoding(scan), "s")
        peaks.append((ours.megabytes, scan))
    most, scan = max(peaks, key=lambda peak: peak[0])
    work, tenth = f"the most memory: {scan.work}", long_run(scan.ours(scan.rows // 10))
    yield Comparison(work, "the limit", most, 500, "MB", at_most=1)
    yield Comparison(work, "itself on a tenth", most, tenth.megabytes, "MB", at_most=1.3)


def _contenders(scan: Scan) -> list[str]:
    """The databases whose work, in one run, is not far more than the other's."""
    works = {
        name: once(scan.theirs(each, scan.rows)).seconds - once(scan.theirs(each, 1)).seconds
        for name, each in DATABASES.items()
    }
    return [name for name, work in works.items() if work <= 1.4 * max(min(works.values()), 0.1)]


def _decoding(scan: Scan) -> float:
    """The seconds that it takes to turn the file into Arrow tables, on a thread for each core."""
    (file,) = open_dataset(str(scan.file(scan.rows))).files
    columns = [scan.column] if scan.column else None

    def decode(split: Any) -> int:
        return sum(1 for _ in file.read(split, columns, Log()))

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return seconds(lambda: sum(threads.map(decode, file.splits(64 << 20))))


def _leaves(path: Path) -> list[tuple[str, str]]:
    """Each column's dotted path and its type."""
    table = duckdb.sql(f"from '{path}' limit 0")
    found = list(zip(table.columns, table.types, strict=True))
    while any(kind.id == "struct" for _, kind in found):
        found = [
            leaf
            for name, kind in found
            for leaf in (
                [(f"{name}.{key}", below) for key, below in kind.children]
                if kind.id == "struct"
                else [(name, kind)]
            )
        ]
    return [(name, str(kind)) for name, kind in found]


def _quoted(path: str) -> str:
    return ".".join(f'"{part}"' for part in path.split("."))
