"""What a reader has to say about its input: warnings, and the bad rows that it skipped."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

from apache_beam.io.filesystems import FileSystems

Entry = dict[str, Any]
"""A ``warning``; or a bad ``row`` and its ``error``."""


class Log:
    """One split's entries, held until they are taken. Unless ``skipping``, a bad row is raised."""

    def __init__(self, skipping: bool = False, on_read: Callable[[int], None] | None = None):
        self.skipping, self.on_read = skipping, on_read
        self.entries: list[Entry] = []
        self._warnings: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self.entries.append({"warning": message})

    def reject(self, error: str, row: Any) -> None:
        self.entries.append({"error": error, "row": row})

    def take(self) -> list[Entry]:
        entries, self.entries = self.entries, []
        return entries


@contextlib.contextmanager
def log_file(prefix: str, split: int) -> Iterator[Callable[[Entry], None]]:
    """Writes entries to a file named for their split, which a retry or a second pass replaces."""
    with contextlib.ExitStack() as cleanup:
        file = None

        def write(entry: Entry) -> None:
            nonlocal file
            file = file or cleanup.enter_context(FileSystems.create(f"{prefix}-{split:08}"))
            file.write(json.dumps(entry, default=str).encode() + b"\n")

        yield write


def read_logs(prefix: str) -> Iterator[Entry]:
    """All that was written under a prefix, in the order of the input."""
    for path in sorted(f.path for f in FileSystems.match([f"{prefix}-*"])[0].metadata_list):
        with FileSystems.open(path) as file:
            yield from map(json.loads, iter(file.readline, b""))
