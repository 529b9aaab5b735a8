"""Which columns a command reads, and in what order it reports them."""

from collections.abc import Iterable

from ...sketches.core.errors import suggestion
from ..errors import InputError
from ..job import Job
from ..output.json_lines import Record
from ..output.text import warn
from ..reading.times import RECORD_TIME, WINDOW


class EachColumn:
    """Those named with --column; or else all but those of --by and those otherwise ``used``."""

    def __init__(self, job: Job, used: Iterable[str] = ()) -> None:
        dataset, used = job.dataset, {*job.by, *used}
        self.columns: list[str] | None = job.resolve(job.options.column)
        """None for all that turn up."""
        self.hidden: set[str] = set()
        if not self.columns and dataset.open_ended:
            self.columns, self.hidden = None, {WINDOW, RECORD_TIME, *used}
        elif not self.columns:
            if not dataset.columns:
                warn(f"{dataset.name} is empty")
            unused = [name for name in dataset.columns if name not in used]
            self.columns = unused or dataset.columns or ["line"]
        nameless = (
            file.nameless for file in dataset.files if len(file.nameless) < len(file.columns)
        )
        self._nameless = set() if job.options.column else set().union(*nameless)
        self._place = {name: place for place, name in enumerate(self.columns or dataset.columns)}

    def arrange(self, records: Iterable[Record]) -> list[Record]:
        """One group's records in the order of the columns, with latecomers last, by name."""
        return sorted(
            (record for record in records if not self._is_hidden(record)),
            key=lambda r: (self._place.get(r["column"], len(self._place)), r["column"]),
        )

    def _is_hidden(self, record: Record) -> bool:
        """A column with no heading and no values is only a delimiter at the end of each row."""
        blank = record["column"] in self._nameless and record["nulls"] == record["rows"]
        return blank or record["column"] in self.hidden


def chosen_columns(job: Job, used: Iterable[str] = ()) -> list[str]:
    """For a command with one answer: those named with --column, or else the only one not in use."""
    columns = EachColumn(job, used).columns
    if columns is None:
        columns = [name for name in job.dataset.columns if name not in (*job.by, *used)] or ["line"]
    if len(columns) > 1 and not job.options.column:
        raise InputError(f"say which column to read with --column; {suggestion('', columns)}")
    return columns


def one_column(job: Job, used: Iterable[str] = ()) -> str:
    columns = chosen_columns(job, used)
    if len(columns) > 1:
        raise InputError(f"this command reads one --column, not {len(columns)}")
    return columns[0]


def ordered_column(job: Job) -> str | None:
    """The one that is not the key or the time; None if the input is so empty that it has none."""
    if not (job.dataset.columns or job.options.column):
        return None
    return one_column(job, job.resolve([job.options.time_column] * bool(job.options.time_column)))


def one_or_all(columns: list[str]) -> str | list[str]:
    """As a transform's ``column``: one name gives its values, and a list would give tuples."""
    return columns[0] if len(columns) == 1 else columns


def leading(record: Record, *names: str) -> Record:
    """The cells that start a row of a table, then those named."""
    return {
        name: record[name]
        for name in ("window", "late", "partial", "revised", "key", "column", *names)
        if name in record
    }
