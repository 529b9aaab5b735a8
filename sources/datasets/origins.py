"""What a saved file records of each input, by which a merge knows that input again."""

import dataclasses
import os
import platform
import re
import time

from ...sketches.tables.provenance.origin import Origin, digest, sample_of, sample_of_times
from ..formats.table_file import TableFile
from ..lakes.locating import TableSource
from ..storage.pipes import open_pipes
from ..storage.ranges import ObjectVersion
from ..storage.streams import HEAD_BYTES, Source, is_topic, is_url
from ..storage.versions import WHOLLY_SAMPLED, version_of
from .dataset import Dataset
from .first_rows import first_rows, instants_in

_MOST_SAMPLED_FILES, _MOST_SAMPLED_ROWS, _LARGEST_SAMPLED_PARQUET = 4, 1000, 32 << 20
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_/.]?([01]\d)[-_/.]?([0-3]\d)")
_CORRECTED = "fix|fixed|corrected|corrections?|amended|revised|rerun|redo|re-?export"
_REVISION = re.compile(
    rf"(?<=/)(?:{_CORRECTED})(?:/(?=(?:[^/]*/)?[^/]*$)|[-_.](?=[^/]*$))"
    rf"|(?:[-_. ]+(?:{_CORRECTED}|v(?=\d)|rev|final|new|retry|resent|copy|orig|bak)\d*| ?\(\d\))+"
    r"(?=(?:\.[a-z]\w*)*$)",
    re.IGNORECASE,
)
"""What people add to a path for another version of its file: fixed/day.csv, or day_v2.csv."""
_RECORDED_APART = ("member", "query", "records", "sheet", "table", "where")
_WITHOUT_EFFECT = ("kafka_settings", "max_unpacked", "snapshot", "topic_schema")


def origins_of(
    dataset: Dataset, rows: int = 0, saved_as: str | None = None, time_column: str | None = None
) -> list[Origin]:
    """Returns what identifies each file, table or topic, for ``SavedSketches.record_origins``.

    Args:
        dataset: from ``open_dataset``, or a ``ReadTables``' ``dataset`` once it is applied.
        rows: how many were read, which tells one night's results of a query from another's.
        saved_as: the path of the saved file. If that has a date, a later run to the same path is
            known to replace this one.
        time_column: the column that puts rows in windows. Its times show two exports of the same
            events, whatever else differs.
    """
    options, now = dataset.options, time.time_ns()
    given = {each.name: getattr(options, each.name) for each in dataclasses.fields(options)}
    apart = (*_RECORDED_APART, *_WITHOUT_EFFECT)
    reading = digest({name: each for name, each in given.items() if name not in apart})
    found = []
    for number, file in enumerate(dataset.files):
        if (name := _name_of_table(file)) is not None:
            # A table keeps its rows, while one query may give each night's own.
            content = digest(name, rows if options.query else None)
            found.append(Origin(content, digest(name), now))
        else:
            origin = _of_file(file.source, [options.sheet, options.records], now)
            if number < _MOST_SAMPLED_FILES:
                times = instants_in(file, time_column) if time_column else []
                origin = origin._replace(sample=_sample(file), events=sample_of_times(times))
            found.append(origin)
    filters = () if dataset.where is None else (dataset.where.text,)
    path = _real(saved_as) if saved_as else ""
    target = digest(_REVISION.sub("", path), platform.node()) if _date_in(path) else 0
    return [
        each._replace(reading=reading, filters=filters, saved_as=target)
        for each in dict.fromkeys(found)
    ]


def _name_of_table(file: TableFile) -> str | None:
    """Returns the name of a database's table, a lake's or a topic. None is for a file."""
    if isinstance(file.table, TableSource) and file.table.pattern is None:
        return file.table.path
    if file.format in ("postgresql", "sqlite"):
        return f"{_real(file.source.path)} {getattr(file, 'relation', '')}"
    if is_topic(file.source.path):
        return str(getattr(file, "identity", lambda: file.source.path)())
    return None


def _of_file(source: Source, chosen: list[object], now: int) -> Origin:
    if source.size is None:
        head = open_pipes[source.path].head
        content, is_all = digest(head.hex(), source.member, chosen), len(head) < HEAD_BYTES
        return Origin(content, content, now, len(head), is_all and source.compression is None)
    is_copy = source.copied_from is not None or source.name == "standard input"
    path = _real(source.name if is_copy else source.path)
    chosen = [*chosen, source.member, [part for part in path.split("/") if "=" in part]]
    place, date = digest(_REVISION.sub("", path), chosen), _date_in(path)
    revision = digest(words) if (words := _REVISION.findall(path)) else 0
    version = source.version or (None if is_url(source.path) else version_of(source.path))
    if version is None or isinstance(version, ObjectVersion):
        content = digest((version and version.tag) or path, source.size, chosen)
        return Origin(content, place, 0, source.size, date=date, revision=revision)
    content, is_all = digest(version.checksum, version.size, chosen), version.size <= WHOLLY_SAMPLED
    modified = version.stamp.modified
    if is_copy and os.path.isfile(archive := source.archive or source.name):
        modified = os.stat(archive).st_mtime_ns
    if source.name == "standard input":
        place = content
    machine = digest(platform.node())
    return Origin(
        content, place, modified, source.size, is_all, date, machine=machine, revision=revision
    )


def _date_in(path: str) -> str:
    """Returns the last date in the name of a file or of its folder, in ISO 8601; or ""."""
    dates = _DATE.findall("/".join(path.split("/")[-2:]))
    return "-".join(dates[-1]) if dates else ""


def _real(path: str) -> str:
    return path if "://" in path else os.path.realpath(path).replace(os.sep, "/")


def _sample(file: TableFile) -> tuple[int, ...]:
    """Returns a sample of the first rows, where they are cheap to read."""
    source = file.source
    if source.size is None:
        head = b"" if source.compression else open_pipes[source.path].head
        return sample_of(head.splitlines()[:_MOST_SAMPLED_ROWS])
    if file.encoding is not None:
        return sample_of(source.head(HEAD_BYTES).splitlines()[:_MOST_SAMPLED_ROWS])
    if file.format != "parquet" or source.size > _LARGEST_SAMPLED_PARQUET:
        return ()
    table = first_rows(file, None, _MOST_SAMPLED_ROWS // 4)
    try:
        rows = table.to_pylist() if table else []
    except (ArithmeticError, ValueError):  # in unread columns
        return ()
    return sample_of([b"", *(repr(row).encode() for row in rows)])
