"""The generated events that the benchmarks read. Files are made once, and kept in build/."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

FOLDER = Path(__file__).parent.parent / "build" / "bench"
RESULTS = FOLDER / "results.json"
ROW_GROUP = 1_000_000
USERS = 12_200_000
"""Fifty million draws from this many meet twelve million of them."""


def labelled(prefix: str, numbers: np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def table(rows: int, seed: int = 0) -> pa.Table:
    """A string of many values, a Zipf string and a float."""
    chance = np.random.default_rng(seed)
    return pa.table(
        {
            "user": labelled("user-", chance.integers(0, USERS, rows)),
            "page": labelled("/page/", chance.zipf(1.2, rows) % 1_000_000),
            "latency": chance.lognormal(3, 1, rows),
        }
    )


def parquet(rows: int) -> Path:
    return _file(rows, "parquet", pq.ParquetWriter)


def keyed(rows: int, keys: int) -> Path:
    """The users, each row with one of so many shops."""
    path = FOLDER / f"shops-{rows}-{keys}.parquet"
    if not path.exists():
        users = pq.read_table(parquet(rows), columns=["user"])
        numbers = pa.array(np.random.default_rng(0).integers(0, keys, rows)).cast(pa.string())
        shops = users.append_column("shop", pc.binary_join_element_wise("shop-", numbers, ""))
        pq.write_table(shops, partial := path.with_suffix(".partial"), row_group_size=ROW_GROUP)
        partial.rename(path)
    return path


def csv(rows: int) -> Path:
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
    return _file(rows, "csv", functools.partial(pyarrow.csv.CSVWriter, write_options=unquoted))


def _file(rows: int, suffix: str, open_writer: Callable[[str, pa.Schema], Any]) -> Path:
    path = FOLDER / f"events-{rows}.{suffix}"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        group = min(ROW_GROUP, max(rows // 2, 1))  # two groups, so that a peer uses both cores
        with open_writer(str(partial), table(0).schema) as writer:
            for seed in range(rows // group):
                writer.write_table(table(group, seed))
        partial.rename(path)
    return path
