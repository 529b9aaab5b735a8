"""Opening a database as a table."""

from typing import TYPE_CHECKING

from ..formats.table_file import TableFile
from ..options import ReadOptions
from ..storage.streams import Source
from .addresses import is_server
from .postgres import PostgresTable
from .sqlite import SqliteTable

if TYPE_CHECKING:
    from ..dataset import Dataset

_DRIVERS = {each.format: each.requirement for each in (PostgresTable, SqliteTable)}


def drivers_of(dataset: "Dataset") -> set[str]:
    """The packages that its databases are read with; none if it has no database."""
    return {_DRIVERS[file.format] for file in dataset.files if file.format in _DRIVERS}


def open_database(source: Source, options: ReadOptions) -> TableFile:
    return (PostgresTable if is_server(source.path) else SqliteTable)(source, options)
