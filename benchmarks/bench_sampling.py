"""A sample of fixed size from Parquet, against Beam's own."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from . import events
from .measure import Comparison, beamsketch, faster, python

ROWS, SLICE = 50_000_000, 2_000_000
SIZE = 1_000

# One worker: Beam's worker processes listen on every interface, and its threads share one GIL.
FIXED_SIZE = """
import sys, apache_beam as beam
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
with beam.Pipeline(FnApiRunner(), argv=[]) as p:
    rows = p | beam.io.ReadFromParquet(sys.argv[1])
    sample = rows | beam.combiners.Sample.FixedSizeGlobally(int(sys.argv[2]))
    sample | beam.Map(lambda found: print(len(found)))
"""


def comparisons() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "sample.parquet"
        ours = beamsketch("sample", events.parquet(ROWS), "--size", SIZE, "--output", output)
        assert pq.read_table(output).shape == (SIZE, 3)
    theirs = python("-c", FIXED_SIZE, events.parquet(SLICE), SIZE)
    assert int(theirs.output) == SIZE
    yield faster(
        "`sample --size`, whole process",
        "`ReadFromParquet` + `Sample.FixedSizeGlobally`",
        (ROWS, ours.seconds),
        (SLICE, theirs.seconds),
        at_least=20,
    )
