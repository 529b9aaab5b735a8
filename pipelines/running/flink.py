"""Ending a Flink job that its command no longer waits for."""

import contextlib
import json
import time
import urllib.request
from typing import Any

from ...sources.errors import warn

_ENDED = ("FINISHED", "CANCELED", "FAILED")
_PATIENCE = 30  # seconds


def cancel_on_flink(name: str, master: str | None) -> None:
    """Beam's job server only stops waiting for a job, so Flink itself has to be told."""
    with contextlib.suppress(OSError, ValueError):
        deadline = time.monotonic() + _PATIENCE
        while master and time.monotonic() < deadline:
            jobs = _ask(master, "jobs/overview")["jobs"]
            running = [job for job in jobs if job["name"] == name and job["state"] not in _ENDED]
            if not running:
                return
            _ask(master, f"jobs/{running[0]['jid']}", "PATCH")
            time.sleep(0.5)
    warn(
        f"the job {name} may still be running; cancel it in Flink, or next time set --flink_master"
    )


def _ask(master: str, path: str, method: str = "GET") -> Any:
    base = master if master.startswith(("http://", "https://")) else f"http://{master}"
    request = urllib.request.Request(f"{base.rstrip('/')}/{path}", method=method)
    with urllib.request.urlopen(request, timeout=_PATIENCE) as answer:
        return json.load(answer)
