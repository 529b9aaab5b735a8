"""Giving each column one name in all the files that merge."""

from collections.abc import Callable, Mapping
from typing import Any

from ....columns.wording import loosely
from ..measures import Measures, default_name
from ..profile import TableProfile
from ..readings.reading import READ_AS
from ..saved import SavedSketches


class Renamer:
    """Applies new names, and gives each column its first spelling, as one run over all would."""

    def __init__(self, renames: Mapping[str, str]) -> None:
        self._new_names = {loosely(old): new for old, new in renames.items()}
        self._spellings: dict[str, str] = {}

    def apply(self, saved: SavedSketches) -> SavedSketches:
        """Returns the next file, renamed everywhere. A sketch of several columns is "a, b"."""
        columns = saved.columns
        measured = (column for _, column in saved._measures().values())
        names = {*saved.by, *filter(None, columns), *measured}
        by_case_alone = len(set(map(loosely, names))) < len(names)
        rename = self._renamed if by_case_alone else self._respelled
        saved.by = tuple(map(rename, saved.by))
        if weight := saved.question.get("weight"):
            saved.question["weight"] = rename(weight)
        for part in filter(saved.question.get, ("source", "key")):
            saved.question[part] = list(map(rename, saved.question[part]))
        if saved._measures():
            _rename_measures(saved, rename)
        _rename_readings(saved, rename)
        return _with_columns(
            saved,
            {name: name and rename(", ".join(map(rename, name.split(", ")))) for name in columns},
        )

    def _renamed(self, name: str) -> str:
        return self._new_names.get(loosely(name), name)

    def _respelled(self, name: str) -> str:
        return self._spellings.setdefault(loosely(self._renamed(name)), self._renamed(name))


def with_only_column(saved: SavedSketches, name: str | None) -> SavedSketches:
    """Returns a file of one column with that column renamed."""
    names = dict.fromkeys(saved.columns, name)
    _rename_readings(saved, names.get)
    return _with_columns(saved, names)


def _rename_measures(saved: SavedSketches, rename: Callable[[str], str]) -> None:
    """A measure that is named after its column follows that column's name."""
    measures = saved._measures()
    names: dict[str, str] = {}
    for name, (kind, column) in measures.items():
        new = default_name(kind, rename(column)) if name == default_name(kind, column) else name
        names[name] = name if new in measures or new in names.values() else new
    renamed = {names[name]: (kind, rename(column)) for name, (kind, column) in measures.items()}
    types = saved.question.get("column_types", {})
    saved.question["column_types"] = {rename(column): kind for column, kind in types.items()}
    saved.question["measures"] = renamed
    saved.question["names"] = [names[name] for name in saved.question.get("names", measures)]
    columns = {name: column for name, (_, column) in renamed.items() if column}
    for row in (entry.sketch for entry in saved.entries) if renamed != measures else ():
        if isinstance(row, Measures):
            row.sketches = {names.get(name, name): each for name, each in row.sketches.items()}
            row.questions = {names.get(name, name): each for name, each in row.questions.items()}
            row.columns = {names.get(n, n): each for n, each in row.columns.items()} | columns


def _rename_readings(saved: SavedSketches, rename: Callable[[str], str | None]) -> None:
    if readings := saved.question.get(READ_AS):
        saved.question[READ_AS] = {rename(name) or name: how for name, how in readings.items()}


def _with_columns(saved: SavedSketches, names: Mapping[Any, str | None]) -> SavedSketches:
    if all(old == new for old, new in names.items()):
        return saved
    renamed = saved._empty()
    for entry in saved.entries:
        column = names[entry.column]
        if isinstance(entry.sketch, TableProfile) and column and entry.column:
            entry.sketch._rename(entry.column, column)
        renamed._adopt([entry._replace(column=column)])
    return renamed
