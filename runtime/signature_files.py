"""Saved signatures as files, which a job's launcher checks and one of its workers reads and writes.

They do not travel as elements, which end at 2 GB.
"""

import fnmatch
import os
import uuid
from collections.abc import Callable, Iterable, Sequence

from apache_beam.io.filesystem import BeamIOError, CompressionTypes
from apache_beam.io.filesystems import FileSystems

from ..sketches import MergeError, SavedSketches, Signatures, Sketch, SketchFormatError
from ..sketches.core.envelope import MAGIC
from ..sketches.duplicates.documents import DocumentsError
from ..sketches.duplicates.nights import count_lost

_PIECE = 16 << 20


def find_files(patterns: Iterable[str], save: str | None) -> list[str]:
    """Returns the files that some paths or globs name. Each glob's are in order of name.

    A pattern may name no file if it names ``save``, as it does on the first run.
    """
    paths: list[str] = []
    for pattern in patterns:
        if os.path.isdir(pattern):
            raise DocumentsError(f"{pattern} is a folder; name its files, as in '{pattern}/*.bsk'")
        if os.path.isfile(pattern):
            found = [pattern]
        else:
            found = sorted(each.path for each in FileSystems.match([pattern])[0].metadata_list)
        if not (found or (save and fnmatch.fnmatchcase(_absolute(save), _absolute(pattern)))):
            raise DocumentsError(f"there are no saved signatures at {pattern}")
        paths += map(_absolute, found)
    return list(dict.fromkeys(paths))


def read_files(paths: Sequence[str], like: Signatures) -> Signatures:
    """Returns the files' signatures in their order, in a sketch with the settings of ``like``."""
    store = like.copy()
    for path in paths:
        try:
            store.merge(_read(path))
        except SketchFormatError as error:
            raise DocumentsError(f"{path}: {error}") from error
        except MergeError as error:
            raise DocumentsError(
                f"{path}: {error}; pass the first, or save the earlier documents again"
            ) from error
        except (OSError, BeamIOError) as error:
            raise DocumentsError(f"{path} cannot be read: {error}") from error
    return store


def check_nothing_is_lost(path: str, against: Sequence[str], new: Callable[[], Signatures]) -> None:
    """Refuses to save over signatures of documents that the ``new`` ones do not include.

    A bucket has no lock, so there another run may have added some since the file was read.
    """
    is_unchanged = _absolute(path) in against and not FileSystems.get_scheme(path)
    if is_unchanged or not FileSystems.exists(path):
        return
    try:
        old = _read(path)
    except SketchFormatError:
        return
    if (lost := count_lost(old, new())) and _absolute(path) in against:
        raise DocumentsError(f"another run has saved to {path} since it was read; run this again")
    if lost:
        raise DocumentsError(
            f"saving to {path} would lose {lost:,} of the documents that are saved there; to keep "
            f"them pass `against={path!r}`, or delete the file to start again"
        )


def write_file(path: str, store: Signatures) -> None:
    """Writes the file whole, or leaves it as it was."""
    draft = f"{path}.{uuid.uuid4().hex}.partial"
    compression, data = CompressionTypes.detect_compression_type(path), store.to_bytes()
    try:
        with FileSystems.create(draft, compression_type=compression) as file:
            for start in range(0, len(data), _PIECE):
                file.write(data[start : start + _PIECE])
        FileSystems.rename([draft], [path])
    finally:
        if FileSystems.exists(draft):
            FileSystems.delete([draft])


def _read(path: str) -> Signatures:
    with FileSystems.open(path) as file:
        if (start := file.read(len(MAGIC))) != MAGIC:
            raise SketchFormatError("it holds no saved signatures")
        sketch = Sketch.from_bytes(b"".join([start, *iter(lambda: file.read(_PIECE), b"")]))
    if isinstance(sketch, SavedSketches) and len(sketch.entries) == 1:  # as `merge` saves it
        sketch = sketch.entries[0].sketch
    if not isinstance(sketch, Signatures):
        raise SketchFormatError("it holds other sketches, not the signatures of documents")
    return sketch


def _absolute(path: str) -> str:
    return path if FileSystems.get_scheme(path) else os.path.abspath(path)
