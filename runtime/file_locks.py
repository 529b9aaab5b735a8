"""Locks between the runs that write one local file. SQLite's are portable, and end with a kill."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Callable, Iterator

_PAUSE = 0.1


def lock_beside(path: str, suffix: str) -> str:
    """Returns the path of a hidden file beside the file that a path leads to."""
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name}.{suffix}")


@contextlib.contextmanager
def locked(lock: str, when_busy: Callable[[], None]) -> Iterator[None]:
    """Holds a lock file, and removes it. While another has it, ``when_busy`` waits or raises."""
    with contextlib.ExitStack() as stack:
        while True:
            try:
                before = _inode(lock)
                connection = sqlite3.connect(lock, timeout=0, isolation_level=None)
                stack.callback(connection.close)
                connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    break  # a file may be writable in a folder that is not
                when_busy()
            else:
                if before is not None and before == _inode(lock):  # its last holder removes it
                    stack.callback(_remove, lock)
                    break
            stack.close()
        yield


def taking_turns(
    path: str, on_wait: Callable[[], None] = lambda: None
) -> contextlib.AbstractContextManager[None]:
    """Waits until no other run is between reading a file and replacing it, and then keeps them out.

    A file in a bucket has no lock. ``on_wait`` is called once, if there is a wait.
    """
    first = [on_wait]

    def wait() -> None:
        if first:
            first.pop()()
        time.sleep(_PAUSE)

    return contextlib.nullcontext() if "://" in path else locked(lock_beside(path, "turn"), wait)


def _inode(path: str) -> int | None:
    try:
        return os.stat(path).st_ino
    except OSError:
        return None


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.remove(path)
