"""A user's own Beam job, with default options, against the command that does the same."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq

from . import events
from .measure import BEAMSKETCH, Comparison, in_turn

ROWS, KEYS = 20_000_000, 200

OWN_JOB = """
import sys, apache_beam as beam
from beamsketch.sources import ReadTables
from beamsketch.transforms import CountDistinct
with beam.Pipeline("FnApiRunner", argv=[]) as pipeline:
    tables = pipeline | ReadTables(sys.argv[1], columns=["user", "shop"])
    tables | CountDistinct.PerKey(column="user", by="shop") | beam.Map(print)
"""


def comparisons() -> Iterator[Comparison]:
    parquet = events.keyed(ROWS, KEYS)
    for name, path in (("Parquet", parquet), ("CSV", _as_csv(parquet))):
        ours, command = in_turn(
            ("-c", OWN_JOB, path),
            (*BEAMSKETCH, "distinct", path, "--column", "user", "--by", "shop", "--json"),
        )
        assert len(ours.output.splitlines()) == len(command.records()) == KEYS
        work = f"`ReadTables` + `CountDistinct.PerKey`, {name}, whole process"
        yield Comparison(work, "`distinct --by`", ours.seconds, command.seconds, "s", at_most=1.15)


def _as_csv(parquet: Path) -> Path:
    path = parquet.with_suffix(".csv")
    if not path.exists():
        unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
        pyarrow.csv.write_csv(pq.read_table(parquet), partial := f"{path}.partial", unquoted)
        Path(partial).rename(path)
    return path
