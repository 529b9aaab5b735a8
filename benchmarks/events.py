"""The generated events that the benchmarks read. Files are made once, and kept in build/."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

FOLDER = Path(__file__).parent.parent / "build" / "bench"
ROW_GROUP = 1_000_000
USERS = 12_200_000
"""Fifty million draws from this many meet twelve million of them."""


def table(rows: int, seed: int = 0) -> pa.Table:
    """A string of many values, a Zipf string and a float."""
    chance = np.random.default_rng(seed)

    def labelled(prefix: str, numbers: np.ndarray) -> pa.Array:
        return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")

    return pa.table(
        {
            "user": labelled("user-", chance.integers(0, USERS, rows)),
            "page": labelled("/page/", chance.zipf(1.2, rows) % 1_000_000),
            "latency": chance.lognormal(3, 1, rows),
        }
    )


def parquet(rows: int) -> Path:
    path = FOLDER / f"events-{rows}.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        group = min(ROW_GROUP, rows // 2)  # two groups at least, so that a peer uses both cores
        with pq.ParquetWriter(partial, table(0).schema) as writer:
            for seed in range(rows // group):
                writer.write_table(table(group, seed))
        partial.rename(path)
    return path
