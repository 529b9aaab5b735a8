"""What workers have to say about their input: warnings, and the bad rows that they skipped.

Each piece of input writes a file of its own, named for the piece, so a retry or a second pass
replaces it and nothing is counted twice.
"""

import dataclasses
import json
from collections.abc import Callable, Iterator
from typing import Any

from apache_beam.io.filesystems import FileSystems


class Log:
    """One piece's. Without a ``path`` it keeps nothing."""

    endless = False

    def __init__(
        self,
        path: str | None = None,
        *,
        skipping: bool = False,
        on_read: Callable[[int], None] | None = None,
    ) -> None:
        self.skipping, self.on_read, self.rejected = skipping, on_read, 0
        self._path, self._warnings = path, set[str]()
        self._file: Any = None

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self._write({"warning": message})

    def reject(self, error: str, row: Any) -> None:
        self.rejected += 1
        self._write({"error": error, "row": row})

    def flush(self) -> None:
        """Only a log that is ``endless`` is read before it is closed."""

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = None

    def _write(self, entry: dict[str, Any]) -> None:
        if self._path is not None:
            self._file = self._file or FileSystems.create(self._path)
            self._file.write(json.dumps(entry, default=str).encode() + b"\n")


@dataclasses.dataclass(frozen=True)
class Faults:
    """Where the logs of one dataset go."""

    prefix: str
    skipping: bool

    def log(self, piece: int, on_read: Callable[[int], None] | None = None) -> Log:
        return Log(f"{self.prefix}-{piece:08}", skipping=self.skipping, on_read=on_read)

    def entries(self) -> Iterator[dict[str, Any]]:
        """In the order of the input."""
        for path in sorted(
            f.path for f in FileSystems.match([f"{self.prefix}-*"])[0].metadata_list
        ):
            with FileSystems.open(path) as file:
                yield from map(json.loads, iter(file.readline, b""))
