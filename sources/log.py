"""What a reader has to say about its input: warnings, and the bad rows that it skipped."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

from .storage import files

Entry = dict[str, Any]
"""A ``warning``; or a bad ``row`` and its ``error``."""


class Log:
    """One split's entries, held until they are taken. Unless ``skipping``, a bad row is raised."""

    def __init__(self, skipping: bool = False, on_read: Callable[[int], None] | None = None):
        self.skipping, self.on_read = skipping, on_read
        self.entries: list[Entry] = []
        self._warnings: set[str] = set()

    def warn(self, message: str, topic: str | None = None) -> None:
        """Of the warnings on one ``topic``, only the first is shown."""
        if (topic or message) not in self._warnings:
            self._warnings.add(topic or message)
            self.entries.append({"warning": message} | ({"topic": topic} if topic else {}))

    def reject(self, error: str, row: Any) -> None:
        self.entries.append({"error": error, "row": row})

    def take(self) -> list[Entry]:
        entries, self.entries = self.entries, []
        return entries


@contextlib.contextmanager
def log_file(prefix: str, split: int) -> Iterator[Callable[[Entry], None]]:
    """Writes entries to a file named for their split, which a retry or a second pass replaces."""
    path, cleanup, file = f"{prefix}-{split:08}", contextlib.ExitStack(), None

    def write(entry: Entry) -> None:
        nonlocal file
        with files.reporting_errors(path):
            file = file or cleanup.enter_context(files.create(path))
            file.write(json.dumps(entry, default=str).encode() + b"\n")

    try:
        yield write
    finally:  # kept even if the reader stops early
        with files.reporting_errors(path):
            cleanup.close()


def read_logs(prefix: str) -> Iterator[Entry]:
    """All that was written under a prefix, in the order of the input."""
    for file in files.files_at(f"{prefix}-"):
        with files.buffered(file) as stream:
            yield from map(json.loads, stream)
