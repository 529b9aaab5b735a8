"""For commands that answer for each column: which columns, and in what order."""

from collections.abc import Iterable
from typing import Any

from ..job import Job
from ..output.text import warn
from ..reading.times import WINDOW

Record = dict[str, Any]


class EachColumn:
    """Those named with --column; or else all but those of --by and those otherwise ``used``."""

    def __init__(self, job: Job, used: Iterable[str] = ()) -> None:
        dataset, used = job.dataset, {*job.by, *used}
        self.columns: list[str] | None = job.resolve(job.options.column)
        """None for all that turn up."""
        self._hidden: set[str] = set()
        if not self.columns and dataset.open_ended:
            self.columns, self._hidden = None, {WINDOW, *used}
        elif not self.columns:
            if not dataset.columns:
                warn(f"{dataset.name} is empty")
            unused = [name for name in dataset.columns if name not in used]
            self.columns = unused or dataset.columns or ["line"]
        self._place = {name: place for place, name in enumerate(self.columns or dataset.columns)}

    def arrange(self, records: Iterable[Record]) -> list[Record]:
        """One group's records in the order of the columns, with latecomers last, by name."""
        return sorted(
            (record for record in records if record["column"] not in self._hidden),
            key=lambda r: (self._place.get(r["column"], len(self._place)), r["column"]),
        )


def leading(record: Record, *names: str) -> Record:
    """The cells that start a row of a table, then those named."""
    return {
        name: record[name]
        for name in ("window", "late", "partial", "key", "column", *names)
        if name in record
    }
