"""A run's output files are written as drafts, and then all take their names, or none does."""

import contextlib
import contextvars
import os
import shutil
from collections.abc import Callable, Iterator
from typing import IO

from ...sources import InputError
from ...sources.errors import warn
from ...sources.storage import files
from ...sources.storage.files import Draft
from ...sources.storage.ranges import object_size, peek_cache
from ...sources.storage.store import StorageError
from ...sources.storage.stores import is_url
from ...sources.storage.streams import Source

_current: contextvars.ContextVar["Outputs"] = contextvars.ContextVar("outputs")


class Outputs(contextlib.ExitStack):
    """Collects the files that ``new_file`` writes in its block. Unpublished, they are removed."""

    def __enter__(self) -> "Outputs":
        self._drafts: list[Draft] = []
        self.callback(_current.reset, _current.set(self))
        return self

    def publish(self) -> None:
        """Gives each draft its name. If one fails, the files that were replaced are put back."""
        # The last needs no copy of what it replaces, and copying costs most for a large object.
        drafts = sorted(self._drafts, key=lambda d: (is_url(d.path), os.path.getsize(d.staged)))
        undoings = [self._prepare_undoing(draft.path) for draft in drafts[:-1]]
        with contextlib.ExitStack() as rollback:
            for number, draft in enumerate(drafts):
                with files.reporting_errors(draft.path):
                    draft.publish()
                if number < len(undoings):
                    rollback.callback(_undo, draft.path, undoings[number])
            rollback.pop_all()

    def _prepare_undoing(self, path: str) -> Callable[[], None]:
        """Returns what makes ``path`` as it is now again."""
        with files.reporting_errors(path):
            try:
                size = _size_of(path)
                if size is None:
                    new = Source(path, path if is_url(path) else os.path.realpath(path), 0)
                    return lambda: files.delete([new])
                earlier = Draft(path, self)
                _copy(path, size, earlier.staged)
            except OSError as error:
                if isinstance(error, PermissionError) or getattr(error, "status", None) == 403:
                    return _unreadable  # the right to write is enough for a run that succeeds
                raise
        return earlier.publish


@contextlib.contextmanager
def new_file(path: str) -> Iterator[IO[bytes]]:
    """A draft of ``path``, which the enclosing ``Outputs`` publishes."""
    outputs = _current.get()
    draft = Draft(path, outputs)
    with open(draft.staged, "wb") as file:
        yield file
    with open(draft.staged, "ab") as file:  # some file systems only now say that they are full
        os.fsync(file.fileno())
    outputs._drafts.append(draft)


def until_published(context: contextlib.AbstractContextManager[None]) -> None:
    """Enters a context, such as a lock, that the enclosing ``Outputs`` leaves at its end."""
    _current.get().enter_context(context)


def _size_of(path: str) -> int | None:
    """None if there is no such file."""
    if not is_url(path):
        return os.path.getsize(path) if os.path.exists(path) else None
    try:
        return object_size(path)
    except StorageError as error:
        if error.status == 404:
            return None
        raise


def _copy(path: str, size: int, target: str) -> None:
    if is_url(path):
        peek_cache.forget(path)
        Source(path, path, size).copy_to(target)
        return
    try:
        os.link(os.path.realpath(path), target)
    except OSError:  # not every file system has links
        shutil.copy2(path, target)


def _unreadable() -> None:
    raise PermissionError("what it held could not be read")


def _undo(path: str, undoing: Callable[[], None]) -> None:
    try:
        undoing()
    except (OSError, InputError) as failure:
        warn(f"{path} has this run's result, as it could not be put back: {failure}")
