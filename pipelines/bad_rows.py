"""Telling the user what the readers met: warnings, and rows skipped under --on-bad-rows."""

import argparse
import contextlib
import json
import time
from collections.abc import Callable
from typing import Any

from .following.live import Live
from .output.files import Series, output_stream
from .output.report import Report
from .output.text import warn
from .reading.dataset import Dataset
from .reading.faults import Faults, Log
from .reading.streams import is_topic

_MOST_WARNINGS = 3


class BadRows:
    def __init__(self, options: argparse.Namespace, scratch: Callable[[], str]) -> None:
        self._rejects = getattr(options, "rejects", None)
        self._from_end = getattr(options, "from_end", False)
        policy = getattr(options, "on_bad_rows", None)
        # A topic's records cannot be mended, so one that is unreadable must not stop every job.
        usual = "skip" if self._rejects or any(map(is_topic, options.inputs)) else "stop"
        self._skipping, self._scratch = (policy or usual) == "skip", scratch
        self._faults: dict[Dataset, Faults] = {}

    def faults(self, dataset: Dataset) -> Faults:
        if dataset not in self._faults:
            self._faults[dataset] = Faults(self._scratch(), self._skipping)
        return self._faults[dataset]

    def as_they_come(self) -> Log:
        """For an input that has no end."""
        rejects = Series(self._rejects, afresh=not self._from_end) if self._rejects else None
        return _Endless(rejects, skipping=self._skipping)

    def account(self, report: Report, live: Live | None) -> Report:
        """Adds ``bad_rows`` to each record: the count for the whole input, or if live, so far."""
        if live and (live.ended or live.log.endless):
            live.log.close()
        if live and (live.log.endless or not live.ended):
            skipped = live.log.rejected
        else:
            skipped = self._gather()
        if not (self._skipping and report.records):
            return report
        return report._replace(records=[{**each, "bad_rows": skipped} for each in report.records])

    def _gather(self) -> int:
        warnings: dict[str, None] = {}
        skipped, first = 0, ""
        with output_stream(self._rejects) if self._rejects else contextlib.nullcontext() as kept:
            for entry in (entry for faults in self._faults.values() for entry in faults.entries()):
                if "warning" in entry:
                    warnings[entry["warning"]] = None
                    continue
                skipped, first = skipped + 1, first or entry["error"]
                if kept:
                    kept.write(json.dumps(entry).encode() + b"\n")
        for message in list(warnings)[:_MOST_WARNINGS]:
            warn(message)
        if skipped:
            warn(f"skipped {skipped:,} bad row{'s; the first is' if skipped > 1 else ':'} {first}")
        return skipped


class _Endless(Log):
    """Warns of the first bad row at once, and writes them out every few seconds."""

    endless = True
    _MOST_HELD, _LONGEST_HELD = 10_000, 2  # rows, seconds

    def __init__(self, rejects: Series | None, *, skipping: bool) -> None:
        super().__init__(skipping=skipping)
        self._rejects, self._held = rejects, list[bytes]()
        self._written = time.monotonic()

    def flush(self) -> None:
        if time.monotonic() > self._written + self._LONGEST_HELD:
            self.close()

    def close(self) -> None:
        if self._rejects and self._held:
            self._rejects.add(b"".join(self._held))
        self._held, self._written = [], time.monotonic()

    def _write(self, entry: dict[str, Any]) -> None:
        if self.rejected == 1:
            warn(f"skipping bad rows, which bad_rows counts; the first is {entry['error']}")
        self._held.append(json.dumps(entry).encode() + b"\n")
        if len(self._held) >= self._MOST_HELD:
            self.close()
