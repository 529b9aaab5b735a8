"""The files that a path, a folder or a glob stands for, on disk and in buckets."""

import glob
import os
import re
import stat
from collections.abc import Iterator

from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems

from ..errors import InputError
from ..storage import streams


def match(given: str) -> list[tuple[str, int | None]]:
    """Paths and sizes. In folders, names that start with . or _ are skipped."""
    path = given.removeprefix("file://")
    try:
        found = _match_url(path) if streams.is_url(path) else _match_local(path)
    except (BeamIOError, OSError, ValueError) as error:
        raise InputError(f"{given}: {getattr(error, 'strerror', None) or error}") from error
    if not found:
        cause = "no file matches" if glob.has_magic(path) else "no such file"
        raise InputError(f"{given}: {'the folder has no files' if os.path.isdir(path) else cause}")
    return sorted(found, key=lambda file: natural_order(file[0]))


def _match_local(pattern: str) -> list[tuple[str, int | None]]:
    if os.path.exists(pattern):
        paths = [pattern]
    else:
        paths = glob.glob(os.path.expanduser(pattern), recursive=True)
        paths = [path for path in paths if not is_hidden(os.path.basename(path))]
    found: dict[str, int | None] = {}  # a ** pattern matches a folder and also what is in it
    for path in paths:
        for file in _walk(path):
            status = os.stat(file)
            found[file] = status.st_size if stat.S_ISREG(status.st_mode) else None
    return list(found.items())


def _walk(path: str) -> Iterator[str]:
    if not os.path.isdir(path):
        yield path
        return
    for name in os.listdir(path):
        if not is_hidden(name):
            yield from _walk(os.path.join(path, name))


def _match_url(url: str) -> list[tuple[str, int | None]]:
    files = [] if url.endswith("/") else FileSystems.match([url])[0].metadata_list
    if not files and not glob.has_magic(url):
        folder = url.rstrip("/") + "/"
        files = FileSystems.match([folder + "**"])[0].metadata_list
        files = [file for file in files if not is_hidden(file.path[len(folder) :])]
    return [(file.path, file.size_in_bytes) for file in files if not file.path.endswith("/")]


def is_hidden(relative_path: str) -> bool:
    return any(part.startswith((".", "_")) for part in relative_path.split("/") if part != ".")


def natural_order(path: str) -> list[tuple[str, int]]:
    """Puts part-2 before part-10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", path)]
