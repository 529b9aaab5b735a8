"""Opening a database as a table."""

from ..formats.table_file import TableFile
from ..options import ReadOptions
from ..storage.streams import Source
from .addresses import is_server
from .postgres import PostgresTable
from .sqlite import SqliteTable


def open_database(source: Source, options: ReadOptions) -> TableFile:
    return (PostgresTable if is_server(source.path) else SqliteTable)(source, options)
