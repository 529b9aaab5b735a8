"""Shard numbers, which keep the coin flips of counters that share a seed independent."""

import itertools
import multiprocessing
import os
import secrets
import sys
import uuid
import weakref
from typing import Any

from ._exponents import mix

_LIVE: "weakref.WeakValueDictionary[str, Shards]" = weakref.WeakValueDictionary()


class Shards:
    """Deals out numbers: the same ones each run in the process that made it, random elsewhere.

    Unpickled in its own process it is the same object, so worker threads never draw one number
    twice. Other processes cannot agree on turns, and so start at random.
    """

    def __init__(self, start: int | None, name: str | None = None) -> None:
        self._start = secrets.randbits(64) if start is None else start
        self._turns, self._process = itertools.count(), os.getpid()
        self._name = name or uuid.uuid4().hex
        _LIVE[self._name] = self

    def draw(self) -> int:
        if self._process != os.getpid():  # forked
            self._start, self._process = secrets.randbits(64), os.getpid()
        return mix(self._start, next(self._turns))

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self._name,)


def _find(name: str) -> Shards:
    return _LIVE.get(name) or Shards(None, name)


def _is_worker() -> bool:
    """True in a child process, and in a worker that a Beam runner started."""
    program = getattr(getattr(sys.modules.get("__main__"), "__spec__", None), "name", "")
    # A spawned child has its name, though not yet its parent, while it imports the main module.
    is_child = multiprocessing.current_process().name != "MainProcess"
    return is_child or program.startswith("apache_beam.runners.")


PROCESS_SHARDS = Shards(None if _is_worker() else 1)
