"""Telling the user what the readers met: warnings, and rows skipped under --on-bad-rows."""

import argparse
import contextlib
import json
from collections.abc import Callable

from .errors import InputError
from .live import LiveWindows
from .output.files import output_stream
from .output.report import Report
from .output.text import warn
from .reading.dataset import Dataset
from .reading.faults import Faults

_MOST_WARNINGS = 3


class BadRows:
    def __init__(self, options: argparse.Namespace, scratch: Callable[[], str]) -> None:
        self._rejects = getattr(options, "rejects", None)
        policy = getattr(options, "on_bad_rows", None)
        if self._rejects and policy == "stop":
            raise InputError("--rejects keeps the rows that are skipped, but --on-bad-rows is stop")
        self._skipping, self._scratch = policy == "skip" or bool(self._rejects), scratch
        self._faults: dict[Dataset, Faults] = {}

    def faults(self, dataset: Dataset) -> Faults:
        if dataset not in self._faults:
            self._faults[dataset] = Faults(self._scratch(), self._skipping)
        return self._faults[dataset]

    def account(self, report: Report, live: LiveWindows | None) -> Report:
        """Adds ``bad_rows`` to each record: the count for the whole input, or for a pipe so far."""
        if live and not live.ended:
            skipped = live.log.rejected
        else:
            if live:
                live.log.close()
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
