"""`cache`, against its target rate and against the same transform on Beam's state API."""

from collections.abc import Iterator

from . import events
from .measure import Comparison, beamsketch, faster, python

ROWS, SLICE = 10_000_000, 100_000
TARGET = 1_500_000

STATEFUL = """
import sys, apache_beam as beam, pyarrow.parquet as pq
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from beamsketch.transforms import ReuseDistance
def requests(_, path):
    for row, page in enumerate(pq.read_table(path, columns=["page"])["page"].to_pylist()):
        yield beam.window.TimestampedValue(page, row / 1e6)
ask = ReuseDistance.Globally()
ask._always_stateful = True
with beam.Pipeline(FnApiRunner(), argv=[]) as p:
    curves = p | beam.Impulse() | beam.FlatMap(requests, sys.argv[1]) | ask
    curves | beam.Map(lambda curve: print(curve.requests))
"""


def comparisons() -> Iterator[Comparison]:
    path = events.parquet(ROWS)

    def timed(*flags: object) -> tuple[int, float]:
        run = beamsketch("cache", path, "--size", 100_000, "--json", *flags)
        assert run.records()[0]["requests"] == ROWS
        return ROWS, run.seconds

    work, ours = "`cache`, Zipf keys, whole process", timed("--column", "page")
    yield faster(work, "the target", ours, (TARGET, 1), at_least=1)
    theirs = python("-c", STATEFUL, events.parquet(SLICE))
    assert theirs.records() == [SLICE]
    yield faster(work, "the element-wise stateful path", ours, (SLICE, theirs.seconds), None)
    for command, flags in (("cache", ()), ("cache --capacity 65536", ("--capacity", 65_536))):
        work, ours = f"`{command}`, uniform keys, whole process", timed("--column", "user", *flags)
        yield faster(work, "the target", ours, (TARGET, 1), at_least=1)
