"""What a job's workers share with its launcher when all are threads of one process.

On a cluster each worker has a copy of its own that nobody reads, so no answer may depend on it.
"""

import dataclasses
from typing import Any


@dataclasses.dataclass
class Run:
    bytes_read: int = 0
    stopped: bool = False
    """Set when the job has failed or was interrupted, so that the other readers give up."""
    given: list[Any] = dataclasses.field(default_factory=list)
    """Input that the launcher has already read."""
    results: list[Any] = dataclasses.field(default_factory=list)


runs: dict[str, Run] = {}


def find(run_id: str) -> Run:
    return runs.get(run_id) or Run()
