"""--save: keeping a command's sketches, and reading saved ones back."""

import argparse
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..sketches import SavedSketch, SavedSketches, Sketch, SketchFormatError, TableProfile
from ..sketches.core.sizing import MEMORY_LIMIT
from ..sketches.formats import format_of, load_sketch
from ..sketches.frequency.table_counters import TableCounters
from .errors import InputError
from .output.files import output_stream
from .reading.streams import Source, is_topic, read_up_to

_SHAPING_OPTIONS = ("k", "threshold", "guarantee", "order", "vertices")


def save(
    options: argparse.Namespace,
    by: Sequence[str],
    found: Iterable[tuple[tuple[Any, ...], Sketch]],
    *,
    column: Any = None,
    hidden: Container[str | None] = (),
    **question: Any,
) -> None:
    """Writes ``(keys, sketch)`` to --save. With --window, the last of the keys is the start."""
    window = getattr(options, "window", None) or 0
    shaping = {name: getattr(options, name, None) for name in _SHAPING_OPTIONS}
    question |= {name: value for name, value in shaping.items() if value is not None}
    saved = SavedSketches(
        by=tuple(by), window=window, question={"command": options.command, **question}
    )
    named = ", ".join(column) if isinstance(column, (list, tuple)) else column
    for keys, sketch in found:
        for name, part in _by_column(sketch, named):
            if name not in hidden:
                saved.add(SavedSketch(keys[: len(by)], keys[-1] if window else None, name, part))
    write_sketch(options.save, saved.to_bytes())


def write_sketch(path: str, data: bytes) -> None:
    with output_stream(path) as file:
        file.write(data)


def _by_column(sketch: Sketch, named: str | None) -> Iterator[tuple[str | None, Sketch]]:
    """A sketch for each column, so that files with different columns merge.

    A column's lone sketch is saved bare, as other tools' sketches are.
    """
    if isinstance(sketch, (TableProfile, TableCounters)):
        yield from sketch._by_column().items()
    else:
        yield named, sketch


class Stored(NamedTuple):
    name: str
    format: str
    size: int
    saved: SavedSketches


def load(source: Source) -> Stored:
    """A file of saved sketches, or of one sketch in any format that is known."""
    if is_topic(source.path):
        raise InputError(f"{source.name}: saved sketches are read from files, not from topics")
    with source.open() as stream:
        start = read_up_to(stream, 64)
        # A data file named by mistake is refused before all of it is read.
        data = start + (read_up_to(stream, 2 * MEMORY_LIMIT) if format_of(start) else b"")
    try:
        sketch = load_sketch(data)
    except SketchFormatError as fault:
        raise InputError(f"{source.name}: {fault}") from fault
    if not isinstance(sketch, SavedSketches):
        lone, sketch = sketch, SavedSketches()
        sketch.add(SavedSketch((), None, None, lone))
    return Stored(source.name, format_of(data) or "", len(data), sketch)
