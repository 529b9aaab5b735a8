"""Sliding counts, against PyPI's dgim, and sliding distinct counts."""

import functools
from collections.abc import Iterator
from typing import Any

import dgim
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from beamsketch.sketches import DGIM, SlidingHyperLogLog

from . import events
from .measure import Comparison, beamsketch, faster, seconds

ROWS, SLICE, LAST = 10_000_000, 1_000_000, 1_000_000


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
    yield from _distinct()


def _distinct() -> Iterator[Comparison]:
    chance = np.random.default_rng(0)
    users = pa.array(chance.integers(0, ROWS, ROWS))

    def count(window: dict[str, Any], times: pa.Array | None) -> None:
        sketch = SlidingHyperLogLog(**window)
        sketch.update(users, times)
        sketch.estimate()

    day, milliseconds = {"seconds": 86_400}, pa.timestamp("ms")
    for name, window, times in (
        ("the last million rows", {"last": LAST}, None),
        ("times in order", day, pa.array(np.arange(ROWS), milliseconds)),
        ("times shuffled", day, pa.array(chance.permutation(ROWS), milliseconds)),
    ):
        rate = ROWS / seconds(functools.partial(count, window, times)) / 1e6
        work = f"`SlidingHyperLogLog.update`, {name}"
        yield Comparison(work, "the target", rate, 20, "M rows/s", at_least=1)
