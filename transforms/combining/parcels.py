"""What crosses the shuffle: a partition's rows or sketches, pickled, and locally kept on disk.

Beam's local runner holds a shuffle in memory several times over, and copies it on one thread. So
there a large parcel is left in a file, and only its name is shuffled.
"""

import os
import pickle
import shutil
import tempfile
import threading
import uuid
import weakref
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam

Parcel = tuple[int, bytes]
"""A checksum to sort by, and the pickle or else a zero byte and where in a file it is."""
_LARGEST_IN_MEMORY = 16 << 10
_SORTED_AT_ONCE = 64 << 20
_CHECKED_BYTES = 4096


def spill_folder(pipeline: beam.Pipeline) -> str | None:
    """A folder that lasts as long as the pipeline, if its workers share this machine."""
    if not runs_locally(pipeline):
        return None
    folder = tempfile.mkdtemp(prefix="beamsketch-")
    weakref.finalize(pipeline, shutil.rmtree, folder, ignore_errors=True)
    return folder


def runs_locally(pipeline: beam.Pipeline) -> bool:
    return any(kind.__name__ == "FnApiRunner" for kind in type(pipeline.runner).__mro__)


def pack(contents: Any, folder: str | None, lot: int | None = None) -> Parcel:
    """In a file, large buffers follow the pickle, so that neither end copies them.

    A thread's parcels of one ``lot`` share a file, so they must be discarded together.
    """
    buffers: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if folder is None or buffer.raw().nbytes <= _LARGEST_IN_MEMORY:
            return True
        buffers.append(buffer.raw())
        return False

    data = pickle.dumps(contents, protocol=5, buffer_callback=is_small)
    sections, checksum = [memoryview(data), *buffers], 0
    for each in sections:
        checksum = zlib.crc32(each[-_CHECKED_BYTES:], zlib.crc32(each[:_CHECKED_BYTES], checksum))
    checksum |= (size := sum(map(len, sections))) << 32
    if folder is None or size <= _LARGEST_IN_MEMORY:
        return checksum, data
    name = uuid.uuid4().hex if lot is None else f"{os.getpid()}-{threading.get_ident()}-{lot}"
    try:
        with open(path := os.path.join(folder, name), "ab") as file:
            start = file.tell()
            file.writelines(sections)
    except OSError as error:
        cause = (
            f"cannot keep grouped rows in {folder}: {error.strerror}; set TMPDIR to use another "
            "folder"
        )
        raise OSError(cause) from error
    return checksum, b"\0" + pickle.dumps((path, start, list(map(len, sections))))


def unpack(parcels: Iterable[Parcel]) -> Iterator[Any]:
    """Parcels arrive as their workers finish; sorting them makes a run repeat."""
    for _, data in _in_stable_order(parcels):
        if data[0]:
            yield pickle.loads(data)
        else:
            path, start, sizes = pickle.loads(data[1:])
            with open(path, "rb") as file:
                file.seek(start)
                pickled, *buffers = map(file.read, sizes)
            yield pickle.loads(pickled, buffers=buffers)


def discard(parcels: Iterable[Parcel]) -> None:
    for path in {pickle.loads(data[1:])[0] for _, data in parcels if not data[0]}:
        os.remove(path)


def _in_stable_order(parcels: Iterable[Parcel]) -> Iterator[Parcel]:
    held, size = [], 0
    for parcel in parcels:
        held.append(parcel)
        size += len(parcel[1])
        if size >= _SORTED_AT_ONCE:
            yield from sorted(held)
            held, size = [], 0
    yield from sorted(held)
