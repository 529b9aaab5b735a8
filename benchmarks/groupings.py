"""The ways that the grouped benchmark keys its rows, and the files that hold those keys."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from . import events

ROWS = int(os.environ.get("BENCH_ROWS", 10_000_000))
KEY_COUNTS = (10, 1_000, 100_000, 1_000_000)
WINDOWS = 10_000
_FIRST_SECOND = 1_700_000_040


class Shape(NamedTuple):
    skew: str
    type: str
    width: int

    def columns(self) -> list[str]:
        return [f"{self.skew}_{self.type}_{number}".lower() for number in range(self.width)]


SHAPES = (
    Shape("uniform", "text", 1),
    Shape("Zipf", "integer", 1),
    Shape("uniform", "integer", 2),
    Shape("Zipf", "text", 2),
)
"""Half of the eight there are, in which any two factors still meet in all four ways."""


class Grouping(NamedTuple):
    """So many keys of one shape; or, with no shape, so many windows of a minute."""

    groups: int
    shape: Shape | None = None

    def __str__(self) -> str:
        if self.shape is None:
            return f"{self.groups:,} windows"
        skew, kind, width = self.shape
        return f"{self.groups:,} {skew} {kind} keys" + (" of two columns" if width == 2 else "")

    def flags(self) -> list[str]:
        if self.shape is None:
            return ["--window", "1m", "--time-column", "time"]
        return [word for column in self.shape.columns() for word in ("--by", column)]

    def sql(self) -> list[str]:
        """The expressions to group by, which both databases read alike."""
        return ["date_trunc('minute', time)"] if self.shape is None else self.shape.columns()

    def file(self, rows: int = ROWS) -> Path:
        """Events with these keys, and with those of the other shapes."""
        if self.shape is None:
            name, keys = f"windows-{rows}-{self.groups}.parquet", self._times
        else:
            name, keys = f"keys-{rows}-{self.groups}.parquet", self._keys

        def write(path: Path) -> None:
            group = max(1, min(events.ROW_GROUP, rows // 2))
            with pq.ParquetWriter(path, part(0, 0).schema) as writer:
                for start in range(0, rows, group):
                    writer.write_table(part(start, min(start + group, rows)))

        def part(start: int, stop: int) -> pa.Table:
            table = events.table(stop - start, seed=start)
            for column, values in keys(np.arange(start, stop), rows).items():
                table = table.append_column(column, values)
            return table

        return cached(name, write)

    def _times(self, numbers: np.ndarray, rows: int) -> dict[str, pa.Array]:
        seconds = _FIRST_SECOND + numbers * 60 * self.groups // rows
        return {"time": pa.array(seconds * 1000, pa.timestamp("ms"))}

    def _keys(self, numbers: np.ndarray, rows: int) -> dict[str, pa.Array]:
        draws = np.random.default_rng([rows, *numbers[:1]]).random(len(numbers))
        # Under Zipf's law the key of rank r has a chance of about 1 / r.
        ranks = {"uniform": draws * self.groups, "Zipf": (self.groups + 1) ** draws - 1}
        columns = {}
        for shape in SHAPES:
            keys = ranks[shape.skew].astype(np.int64)
            members = [keys] if shape.width == 1 else np.divmod(keys, 5)
            for name, member in zip(shape.columns(), members, strict=True):
                column = pa.array(member)
                if shape.type == "text":
                    column = pc.binary_join_element_wise("shop-", column.cast(pa.string()), "")
                columns[name] = column
        return columns


def cached(name: str, write: Callable[[Path], object]) -> Path:
    """A generated file, which is written only if it is not there."""
    path = events.FOLDER / name
    if not path.exists():
        events.FOLDER.mkdir(parents=True, exist_ok=True)
        write(partial := path.with_suffix(".partial"))
        partial.rename(path)
    return path
