"""Looking into folders on disk and in buckets, hidden names included."""

import glob
import os

from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems

from ..errors import InputError
from ..storage.streams import is_url


def files_in(folder: str, limit: int | None = None) -> list[str]:
    """Some or all of the paths in a folder: in a bucket, at any depth. None if it is not there."""
    if not is_url(folder):
        try:
            return [f"{folder}/{name}" for name in os.listdir(folder)][:limit]
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return []
    return list(_listed(f"{glob.escape(folder)}/**", limit))


def size_of(path: str) -> int | None:
    """None if there is no such file."""
    if not is_url(path):
        return os.path.getsize(path) if os.path.isfile(path) else None
    return _listed(glob.escape(path), 1).get(path)


def _listed(pattern: str, limit: int | None) -> dict[str, int]:
    try:
        found = FileSystems.match([pattern], [limit])[0].metadata_list
    except (BeamIOError, OSError, ValueError) as error:
        raise InputError(f"{pattern.removesuffix('/**')}: {error}") from error
    return {file.path: file.size_in_bytes for file in found}
