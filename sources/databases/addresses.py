"""Which inputs are databases."""

from ..options import ReadOptions
from ..storage.streams import Source


def database_source(given: str) -> Source | None:
    """The source for a database's URL; None for any other input."""
    return None


def is_database(source: Source, options: ReadOptions) -> bool:
    return False
