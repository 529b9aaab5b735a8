"""Looking into folders on disk and in buckets, hidden names included."""

import os

from ..storage.files import entries
from ..storage.ranges import object_size
from ..storage.stores import is_url
from ..storage.streams import Source


def files_in(folder: str, start: str = "", most: int | None = None) -> list[str]:
    """The paths in a folder whose names begin with ``start``; in a bucket, at any depth."""
    if is_url(folder):
        return [entry.url for entry in entries(f"{folder}/{start}", most=most)]
    try:
        return [f"{folder}/{name}" for name in os.listdir(folder) if name.startswith(start)]
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []


def source_at(path: str) -> Source:
    with Source(path, path, 0).reporting_errors():
        return Source(path, path, object_size(path) if is_url(path) else os.path.getsize(path))
