"""--save: keeping a command's sketches, and reading saved ones back."""

import contextlib
import functools
import os
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...sketches import SavedSketch, SavedSketches, Sketch, SketchFormatError
from ...sketches.core.sizing import MEMORY_LIMIT
from ...sketches.exchange.datasketches.kll_items import UnknownItemError
from ...sketches.formats import format_of, load_sketch
from ...sketches.tables.provenance.origin import Origin, digest
from ...sketches.tables.provenance.record import day_of
from ...sketches.tables.readings.reading import Reading
from ...sketches.tables.rollups.files import Given
from ...sketches.tables.saved import entries_of
from ...sources import Dataset, InputError, origins_of
from ...sources.databases.addresses import is_server
from ...sources.errors import warn
from ...sources.formats.detection import format_of_name, suffix_of
from ...sources.inputs.finding import find_sources
from ...sources.lakes.locating import CATALOG
from ...sources.storage.files import files_at, reporting_errors
from ...sources.storage.stores import is_url, without_file_scheme
from ...sources.storage.streams import Source, is_topic, read_up_to
from ..options import Options, Saving, Windowed
from ..output.files import is_a_stream, output_stream
from .groups import Key
from .query import Query


def save(options: Options, *contents: Any, **more: Any) -> None:
    """Writes to --save the file that ``to_saved`` makes of these arguments."""
    path, saved = options.view_as(Saving).save or "", to_saved(options, *contents, **more)
    if not any(saved.rows_by_slice().values()):
        dataset = more.get("dataset")
        cause = f"{dataset.name if dataset else 'the input'} has no rows"
        if dataset and dataset.where:
            cause = f"no row of {dataset.name} passed --where"
        refuse_to_empty(path, cause, origins_of(dataset, 0, path) if dataset else ())
        if dataset and dataset.where:
            warn(f"{cause}, so {path} has no rows")
    write_sketch(path, saved.to_bytes())


def refuse_to_empty(path: str, cause: str, origins: Sequence[Origin] = ()) -> None:
    """Refuses to replace a file that has rows with one that has none, as a broken export would.

    The empty run's ``origins`` may show that it is for another day, at a path for any day.
    """
    local = without_file_scheme(path)
    try:
        if is_a_stream(local) or not (found := [s for s in files_at(local) if s.path == local]):
            return
        with contextlib.ExitStack() as cleanup:
            earlier = load(find_sources([found[0].path], cleanup)[0]).saved
    except InputError:  # it holds no sketches, or may be written but not read
        return
    days = {day_of(each) for each in origins if not each.saved_as}
    earlier_days = set(map(day_of, earlier.provenance.origins if earlier.provenance else ()))
    if days and earlier_days and None not in days | earlier_days and days.isdisjoint(earlier_days):
        return
    if any(earlier.rows_by_slice().values()):
        raise InputError(
            f"{cause}, so {path} is left as it was, with its rows; if there really are none now, "
            "delete that file and run this again"
        )


def to_saved(
    options: Options,
    by: Sequence[str],
    found: Iterable[tuple[Key, Sketch]],
    question: Mapping[str, Any],
    hidden: Container[str | None] = (),
    *,
    readings: Mapping[str, Reading] | None = None,
    dataset: Dataset | None = None,
) -> SavedSketches:
    """Returns a file of each group's sketch, under the ``column`` that the question names.

    If a group has several sketches, that is a function from each to its name. ``dataset`` is the
    input, if there was just one.
    """
    windows, column = options.view_as(Windowed), question["column"]
    named = ", ".join(column) if isinstance(column, (list, tuple)) else column
    asked = {name: each for name, each in question.items() if each is not None and name != "column"}
    entries: list[SavedSketch] = []
    for key, sketch in found:
        name = named(sketch) if callable(named) else named
        start = key[-1] if windows.window else None
        entries += entries_of(key[: len(by)], start, sketch, name, hidden)
    saved = SavedSketches.holding(
        entries,
        by=tuple(by),
        window=windows.windowing() or 0,
        question={"command": options.command, **asked},
    )
    if readings is not None:
        saved.record(readings)
    if dataset is not None:
        rows, path = sum(saved.rows_by_slice().values()), options.view_as(Saving).save
        clock = windows.time_column and dataset.resolve(windows.time_column)
        origins = origins_of(dataset, rows, path, clock)
        if saved.columns == {None} and "measures" not in asked:  # such as a graph's two ends
            used = [n for n in options.named_columns() if n not in (*by, windows.time_column)]
            origins = [each._replace(reading=digest(each.reading, used)) for each in origins]
        saved.record_origins(origins, clock)
    return saved


def recorded(
    query: Query, by: Sequence[str], readings: Mapping[str, Reading]
) -> dict[str, Reading]:
    """The readings of the keys and of the columns that were sketched, not of weights or times."""
    column, read = query.arguments.get("column"), query.columns or readings
    sketched = {*read} - {query.arguments.get("weight"), *query.hidden}
    if isinstance(column, str) and column not in read:  # the job converted it
        sketched = set()
    return {name: how for name, how in readings.items() if name in sketched or name in by}


def write_sketch(path: str | None, data: bytes) -> None:
    """Writes a file, and makes its folder if need be."""
    local = without_file_scheme(path or "")
    if local.endswith("/") or os.path.isdir(local):  # the input might have been a stream
        raise InputError(f"--save {path} is a folder, which is for a stream; name a file")
    make_folder_of(local)
    with output_stream(path) as file:
        file.write(data)


def make_folder_of(path: str) -> None:
    if not is_url(local := without_file_scheme(path)):
        with reporting_errors(local, "make the folder of"):
            os.makedirs(os.path.dirname(local) or ".", exist_ok=True)


class Stored(NamedTuple):
    name: str
    format: str
    size: int
    saved: SavedSketches


def may_be_saved(given: str) -> bool:
    """Whether to look. A pipe cannot be read twice, and an archive would be unpacked twice."""
    if given == "-" or is_topic(given) or is_server(given) or given.startswith(CATALOG):
        return False
    special = os.path.exists(given) and not (os.path.isfile(given) or os.path.isdir(given))
    return not (special or format_of_name(given) or suffix_of(given) in ("zip", "tar", "tgz"))


def is_saved(source: Source) -> bool:
    return source.size is not None and format_of(source.head(64)) == "beamsketch"


def load(source: Source, hash: str | None = None, item: str | None = None) -> Stored:
    """A file of saved sketches, or of one sketch in any format that is known."""
    data = _bytes_of(source)
    try:
        sketch = load_sketch(data, hash=hash, item=item)
    except UnknownItemError as error:
        flags = " or ".join(f"--kll-item {item}" for item in error.items)
        raise InputError(f"{source.name}: {error.doubt}; give {flags}") from error
    except SketchFormatError as error:
        raise InputError(f"{source.name}: {error}") from error
    if not isinstance(sketch, SavedSketches):
        sketch = SavedSketches.holding([SavedSketch((), None, None, sketch)])
    return Stored(source.name, format_of(data) or "", len(data), sketch)


def to_roll_up(
    sources: Iterable[Source], hash: str | None = None, item: str | None = None
) -> list[Given]:
    """Returns the files for a ``Rollup``, which reads each when it needs it.

    A file that several paths or links lead to is given once.
    """

    def read(source: Source) -> SavedSketches | bytes:
        data = _bytes_of(source)
        return data if format_of(data) == "beamsketch" else load(source, hash, item).saved

    files: dict[Any, Source] = {}
    for source in sources:
        is_local = source.size is not None and not is_url(source.path)
        status = os.stat(source.path) if is_local else None
        identity = (status.st_dev, status.st_ino) if status and status.st_ino else source.path
        if files.setdefault((identity, source.member), source) is not source:
            warn(f"{source.name} is named twice, and is counted once")
    return [(source.name, functools.partial(read, source)) for source in files.values()]


def _bytes_of(source: Source) -> bytes:
    with source.open() as stream:
        start = read_up_to(stream, 64)
        # A data file named by mistake is refused before all of it is read.
        return start + (read_up_to(stream, 2 * MEMORY_LIMIT) if format_of(start) else b"")
