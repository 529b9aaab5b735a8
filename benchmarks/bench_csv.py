"""Reading a clean CSV, against DuckDB."""

from collections.abc import Iterator

from . import events
from .measure import Comparison, beamsketch, python

ROWS = 20_000_000

DUCKDB = """
import sys, duckdb
print(duckdb.sql(f"select approx_count_distinct(user) from '{sys.argv[1]}'").fetchall())
"""


def comparisons() -> Iterator[Comparison]:
    path = events.csv(ROWS)
    ours, theirs = beamsketch("distinct", path, "-c", "user", "--json"), python("-c", DUCKDB, path)
    assert ours.records()[0]["rows"] == ROWS
    work = "`distinct` of a CSV, whole process"
    yield Comparison(work, "DuckDB", ours.seconds, theirs.seconds, "s", at_most=2)
    tenth = beamsketch("distinct", events.csv(ROWS // 10), "-c", "user", "--json")
    yield Comparison(work, "itself on a tenth", ours.seconds, tenth.seconds, "s", at_most=10)
    work = "`distinct` of a CSV, peak memory"
    yield Comparison(work, "itself on a tenth", ours.megabytes, tenth.megabytes, "MB", at_most=1.3)
