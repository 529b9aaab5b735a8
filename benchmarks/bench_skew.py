"""Frequency moments, against exact counts by Arrow and by DuckDB."""

from collections.abc import Iterator

import pyarrow.compute as pc

from beamsketch.sketches import AMS, SampledMoment

from . import events
from .measure import Comparison, beamsketch, faster, python, seconds

ROWS, SLICE = 5_000_000, 2_000_000

DUCKDB_MOMENT = """
import sys, duckdb
counts = f"select count(*) as n from '{sys.argv[1]}' group by user"
print(duckdb.sql(f"select sum(n * n) from ({counts})").fetchall()[0][0])
"""


def comparisons() -> Iterator[Comparison]:
    column = events.table(SLICE)["user"]
    counting = seconds(lambda: pc.value_counts(column))
    for kind in (AMS, SampledMoment):
        yield faster(
            f"`{kind.__name__}.update`, Arrow strings",
            "`pyarrow.compute.value_counts`",
            (SLICE, seconds(lambda kind=kind: kind().update(column))),
            (SLICE, counting),
            at_least=None,
        )

    path = events.parquet(ROWS)
    theirs = python("-c", DUCKDB_MOMENT, path)
    for flags in ([], ["--exact"]):
        ours = beamsketch("moment", path, "--column", "user", "--json", *flags)
        moment = ours.records()[0]["moment"]
        assert moment["lower"] <= int(theirs.output) <= moment["upper"]
        work = f"`{' '.join(['moment', *flags])}`, whole process"
        yield Comparison(work, "DuckDB, exact", ours.seconds, theirs.seconds, "s")
