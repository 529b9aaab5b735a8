"""Sliding counts, against PyPI's dgim and against Beam's state API an element at a time."""

from collections.abc import Iterator

import dgim
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from beamsketch.sketches import DGIM

from . import events
from .measure import Comparison, beamsketch, faster, python, seconds

ROWS, SLICE, STATEFUL_SLICE, LAST = 10_000_000, 1_000_000, 100_000, 1_000_000

STATEFUL = """
import sys, apache_beam as beam, pyarrow.parquet as pq
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.window import TimestampedValue
from beamsketch.transforms import SlidingCount
path, rows, last = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
def read(_):
    bits = next(pq.ParquetFile(path).iter_batches(rows))["bit"].to_pylist()
    return (TimestampedValue(bit, row / 1000) for row, bit in enumerate(bits))
count = SlidingCount.Globally(last)
count._always_stateful = True
with beam.Pipeline(FnApiRunner(), argv=[]) as p:
    p | beam.Impulse() | beam.FlatMap(read) | count | beam.Map(print)
"""


def comparisons() -> Iterator[Comparison]:
    bits = np.random.default_rng(0).integers(0, 2, ROWS, np.int8)
    column, flags = pa.array(bits), bits[:SLICE].astype(bool).tolist()

    def their_sketch() -> None:
        update = dgim.Dgim(LAST, error_rate=0.5).update
        for flag in flags:
            update(flag)

    yield faster(
        "`DGIM.update`, error 0.5",
        "`dgim.Dgim`",
        (ROWS, seconds(lambda: DGIM(LAST, error=0.5).update(column))),
        (SLICE, seconds(their_sketch)),
        at_least=20,
    )

    path = events.FOLDER / f"bits-{ROWS}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"bit": column}), path, row_group_size=events.ROW_GROUP)
    ours = beamsketch("recent", path, "--last", LAST, "--json")
    assert abs(ours.records()[0]["count"]["value"] / bits[-LAST:].sum() - 1) <= 0.01
    work, rate = "`recent`, whole process", ROWS / ours.seconds / 1e6
    yield Comparison(work, "the target", rate, 5, "M rows/s", at_least=1)
    theirs = python("-c", STATEFUL, path, STATEFUL_SLICE, LAST)
    yield faster(
        work,
        "`SlidingCount`, stateful, single elements",
        (ROWS, ours.seconds),
        (STATEFUL_SLICE, theirs.seconds),
        at_least=None,
    )
