"""Reading named columns from one row, whether it is a dict, a Row, a named tuple or an object."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...sketches.core.errors import suggestion
from ...sketches.core.frame import Columns, Frame


def check_columns(parameter: str, names: Iterable[str] | str | None) -> Columns | None:
    """One name as it is, and several as a tuple."""
    if names is None or isinstance(names, str):
        return names
    checked = tuple(names) if isinstance(names, Iterable) else ()
    if not checked or not all(isinstance(name, str) for name in checked):
        raise TypeError(f"{parameter} must be a column's name or a list of names, not {names!r}")
    return checked


def field(row: Any, name: Columns) -> Any:
    """A column's value. A dict may lack the key, as JSON records do; the value is then null."""
    if type(name) is not str:
        return tuple(field(row, member) for member in name)
    if type(row) is dict or isinstance(row, Mapping):
        return row.get(name)
    fields = getattr(row, "_fields", None) or getattr(row, "__dict__", None)
    if fields is not None and name not in fields and not _is_property(row, name):
        raise ValueError(f'column "{name}" is not in the row; {suggestion(name, fields)}')
    if fields is None and not _is_property(row, name):
        raise TypeError(
            f'cannot read column "{name}" from the {type(row).__name__} {row!r:.60}; '
            "expected a dict, a Row, a named tuple or an Arrow table"
        )
    return getattr(row, name)


def _is_property(row: Any, name: str) -> bool:
    """True of properties and slots, and not of methods such as a tuple's ``count``."""
    return hasattr(getattr(type(row), name, None), "__set__")


def only_column(frame: Frame) -> str:
    """For when none was named."""
    if len(frame.names) != 1:
        raise ValueError(f"say which column to read with column=; {suggestion('', frame.names)}")
    return frame.names[0]
