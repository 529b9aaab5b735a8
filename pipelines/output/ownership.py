"""Keeping other runs from writing to a stream's output, or to a file that this run updates."""

import contextlib
import functools
import os

from ...runtime.file_locks import lock_beside, locked, taking_turns
from ...sources import InputError
from ...sources.errors import warn
from ...sources.storage.stores import is_url, without_file_scheme
from .files import is_a_stream
from .publishing import until_published

CHECKPOINT_FILE = "checkpoint.sqlite"


def checkpoint_beside(output: str) -> str:
    """Returns the default folder for the checkpoint of a stream with this output, if it has one."""
    return f"{without_file_scheme(output)}.checkpoint" if _is_a_local_file(output) else ""


def refuse_a_streams_output(flag: str, path: str, own_checkpoint: str | None) -> None:
    """Raises if a running stream holds the file, or another stream's checkpoint is beside it."""
    if not _is_a_local_file(path):
        return
    if os.path.exists(_lock_of(path)):
        with holding(flag, path):
            pass
    for folder in map(checkpoint_beside, (path, os.path.realpath(without_file_scheme(path)))):
        kept = os.path.exists(os.path.join(folder, CHECKPOINT_FILE))
        if kept and not (own_checkpoint and os.path.samefile(folder, own_checkpoint)):
            raise InputError(
                f"{flag} {path} belongs to the stream whose checkpoint is {folder}; name another "
                f"file; or, if that stream is not to go on, remove {folder}"
            )


def holding(flag: str, path: str) -> contextlib.AbstractContextManager[None]:
    """Locks a stream's output, or raises if another stream has it."""

    def refuse() -> None:
        raise InputError(
            f"{flag} {path} is being written by a stream; stop that one, or name another file"
        )

    return locked(_lock_of(path), refuse) if _is_a_local_file(path) else contextlib.nullcontext()


def wait_for_turn(path: str | None) -> None:
    """Keeps out the other runs that update this file, until this run's files are published."""
    if path and _is_a_local_file(path):
        waiting = functools.partial(warn, f"another run is updating {path}; waiting for it")
        until_published(taking_turns(without_file_scheme(path), waiting))


def _is_a_local_file(path: str) -> bool:
    path = without_file_scheme(path)
    return path != "-" and not is_url(path) and not is_a_stream(path)


def _lock_of(path: str) -> str:
    return lock_beside(without_file_scheme(path), "lock")
