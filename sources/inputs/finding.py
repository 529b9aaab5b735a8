"""From the inputs that a user names to the files that are read."""

import contextlib
import functools
import io
import itertools
import os
import stat
import sys
from collections.abc import Sequence
from typing import IO

from ..databases.addresses import database_source
from ..errors import InputError
from ..lakes.locating import Found, Locator
from ..secrets import refuse_password
from ..storage import streams
from ..storage.archives import Unpacker
from ..storage.expansion import Allowance
from ..storage.pipes import LivePipe, Pipe, open_pipes
from ..storage.signatures import binary_format, is_tar
from ..storage.store import concurrently
from ..storage.stores import is_bucket
from ..storage.streams import HEAD_BYTES, Source
from .partitions import with_input

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_paths(inputs: Paths) -> list[str]:
    given = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    return [os.fspath(path) for path in given]


def find_sources(
    inputs: Sequence[str],
    cleanup: contextlib.ExitStack,
    *,
    allow_pipes: bool = False,
    live: bool = False,
    remote: bool = False,
    max_unpacked: int | None = None,
) -> list[Source]:
    """Returns every file of every input, in order. A Delta or Iceberg table is one source.

    What needs seeking and cannot seek is first copied to a temporary file, as is a pipe unless
    ``allow_pipes``; ``cleanup`` removes the copies. If ``live``, a lone pipe is a ``LivePipe``.
    If the workers are ``remote``, whatever they could not open is refused.
    """
    if list(inputs).count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    for given in inputs:
        if remote and not streams.is_url(given):
            raise InputError(
                f"{'standard input' if given == '-' else given} is on this machine and the workers "
                "are not; give a URL such as gs://bucket/file, or file:///path if every machine "
                "has that path"
            )

    def sources_of(given: str, found: Source | Found) -> list[Source]:
        if isinstance(found, Source):
            return [found]
        path, size = found
        source = Source("standard input" if given == "-" else path, path, size).pinned()
        unpacker = Unpacker(Allowance(source.name, source.size, max_unpacked), cleanup, remote)
        if size is None:
            _open_pipe(source, cleanup, live=live and allow_pipes and len(inputs) == 1)
            source = source if allow_pipes else unpacker.copied(source)
        unpacked = unpacker.unpack(source)
        if remote and any(each.path != path for each in unpacked):
            raise InputError(
                f"{path}: it is read through a local copy, which workers cannot reach; "
                "unpack it for a cluster"
            )
        return [with_input(each, given) for each in unpacked]

    slow = all(is_bucket(given) for given in inputs)
    locate = functools.partial(_locate, locator=Locator())
    # The first finds out about the folders that the others probably share.
    located = [*map(locate, inputs[:1]), *concurrently(locate, inputs[1:], slow=slow)]
    everything = [
        (given, each) for given, some in zip(inputs, located, strict=True) for each in some
    ]
    sources = concurrently(lambda pair: sources_of(*pair), everything, slow=slow)
    return list(itertools.chain.from_iterable(sources))


def _locate(given: str, locator: Locator) -> Sequence[Source | Found]:
    if given == "-":
        return [(given, None)]
    refuse_password(given)
    if streams.is_topic(given):
        return [Source(given, given, None)]
    if database := database_source(given):
        return [database]
    return locator.locate(given)


def _open_pipe(source: Source, cleanup: contextlib.ExitStack, *, live: bool) -> None:
    with source.reporting_errors():
        stream = sys.stdin.buffer
        if source.path != "-":
            stream = cleanup.enter_context(open(source.path, "rb"))  # noqa: SIM115
        pipe = LivePipe(stream, HEAD_BYTES) if live and _is_being_written(stream) else Pipe(stream)
    open_pipes[source.path] = pipe
    cleanup.callback(open_pipes.pop, source.path, None)
    if isinstance(pipe, LivePipe) and _is_packed_or_binary(source.head(512)):
        pipe.wait_for_a_whole_head()


def _is_packed_or_binary(start: bytes) -> bool:
    return bool(streams.compression_of(start) or binary_format(start) or is_tar(start))


def _is_being_written(stream: IO[bytes]) -> bool:
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except io.UnsupportedOperation:
        return False
