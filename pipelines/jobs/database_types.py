"""Reading a database and what it is compared with as the same types."""

import functools

import pyarrow as pa

from ...sources import Dataset
from ...sources.databases.exports import from_parquet, from_text
from ...sources.plan import Check
from ...sources.text.column_types import single_array
from .same_types import can_parse, comparable, parse


def like_a_database(
    side: Dataset, other: Dataset, empty_is_null: bool
) -> tuple[list[Check], dict[str, str]]:
    """The checks and types for one side. The side that says more of a column's type decides."""
    files = [*side.files, *other.files]
    types, kinds = {}, {}
    for name in {*side.columns, *other.columns} - set(side.declared_types):
        ours, theirs = _stored(side, name), _stored(other, name)
        if theirs is not None and not _is_text(theirs) and (ours is None or _is_text(ours)):
            kinds[name] = theirs
            if ours is None and not (_is_binary(theirs) and _is_sqlite(side)):
                types[name] = "text"
        elif ours is None and not (_is_sqlite(side) and _is_sqlite(other)):
            numbers = any(not file.untyped and file.types.get(name) == "number" for file in files)
            types[name] = "number" if numbers and theirs is None else "text"
    checks = [
        functools.partial(_converted, kinds),
        functools.partial(comparable, {}, empty_is_null),
    ]
    return list(checks), types


def _stored(side: Dataset, name: str) -> pa.DataType | None:
    kind = side.stored_type(name)
    if kind is None or pa.types.is_null(kind):
        return None
    if pa.types.is_dictionary(kind):
        return kind.value_type
    return pa.string() if isinstance(kind, pa.BaseExtensionType) else kind


def _is_text(kind: pa.DataType) -> bool:
    return not (can_parse(kind) or _is_binary(kind) or pa.types.is_nested(kind))


def _is_binary(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary())


def _is_sqlite(side: Dataset) -> bool:
    return all(file.format == "sqlite" for file in side.files)


def _converted(kinds: dict[str, pa.DataType], table: pa.Table) -> pa.Table:
    columns = {}
    for name, chunks in zip(table.schema.names, table.columns, strict=True):
        array = from_parquet(single_array(chunks))
        if name in kinds and pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if name in kinds and array.type in (pa.string(), pa.large_string(), pa.string_view()):
            array = from_text(array.cast(pa.string()), kinds[name], parse)
        columns[name] = array
    return pa.table(columns)
