"""A table's columns and a list of keys, read so that each key finds its rows.

Unlike two copies of a table, the two need not be faithful to each other: 7, 7.0 and "7" are one
key in any format, while 007 is another.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa

from ...columns import kinds
from ...columns.numerals import Style, with_numerals_read
from ..datasets.dataset import Dataset
from ..datasets.number_parser import NumberParser
from ..errors import InputError
from ..inputs.finding import Paths
from ..text.column_types import single_array
from .scan import Scan, as_dataset, listed

PLAIN = "plain"
"""A key's type in which only a number's plain spelling is that number, whatever is around it."""


def align_keys(
    rows: Paths | Dataset,
    keys: Paths | Dataset,
    column: Iterable[str] | str,
    keys_column: Iterable[str] | str | None = None,
) -> tuple[Scan, Scan]:
    """Returns the scans of some rows and of the keys to look for in them, as ``filter`` reads both.

    Example:
        rows, keys = align_keys("events.parquet", "customers.csv", "user")
        wanted = pipeline | "Keys" >> ReadTables(keys)
        pipeline | ReadTables(rows) | FilterByKeys(wanted, column="user", keys_column="user")

    Args:
        rows: the table to filter. Its scan has every column, with ``column`` as it is matched.
        keys: the table of keys. Its scan has only ``keys_column``.
        column: the column, or columns, to look up.
        keys_column: those that have the keys; by default, the same names.
    """
    rows, keys = as_dataset(rows), as_dataset(keys)
    ours = list(map(rows.resolve, listed(column)))
    theirs = list(map(keys.resolve, listed(keys_column or ours)))
    if len(ours) != len(theirs):
        raise ValueError(
            "keys_column and column must name the same number of columns, "
            f"not {len(theirs)} and {len(ours)}"
        )
    types = key_types(rows, ours, keys, theirs)
    return key_scan(rows, ours, types)._replace(columns=None), key_scan(keys, theirs, types)


def key_types(
    rows: Dataset, ours: Sequence[str], keys: Dataset, theirs: Sequence[str]
) -> list[str]:
    """Returns the type that each pair of columns is read as."""
    return [
        _fixed_type(rows, column)
        or _fixed_type(keys, key)
        or ("mixed" if _has_amounts(rows, column) and _has_amounts(keys, key) else PLAIN)
        for column, key in zip(ours, theirs, strict=True)
    ]


def types_alone(keys: Dataset, columns: Sequence[str]) -> list[str]:
    """Returns the types of keys that are saved before the rows are known."""
    return [_fixed_type(keys, name) or PLAIN for name in columns]


def key_scan(dataset: Dataset, columns: Sequence[str], types: Sequence[str]) -> Scan:
    """Returns the scan that reads these columns as these types. Old filters recorded no types."""
    read_as = dict(zip(columns, types, strict=False))
    plain = [name for name, kind in read_as.items() if kind == PLAIN]
    for name in plain:
        is_decimal = pa.types.is_decimal(dataset.stored_type(name) or pa.null())
        read_as[name] = "mixed" if is_decimal else "text"  # as text, 7 would be 7.000
    checks = [functools.partial(_with_plain_numbers, name) for name in plain]
    return Scan(dataset, list(columns), checks, dataset.shared_types() | read_as)


def check_saved_types(dataset: Dataset, types: Mapping[str, str]) -> None:
    """Refuses a column whose values no key of a saved filter could match."""
    for name, kind in types.items():
        needed = _fixed_type(dataset, name)
        prints_plainly = dataset.stored_type(name) in (pa.date32(), pa.bool_())
        if kind == PLAIN and needed not in (None, "mixed") and not prints_plainly:
            raise InputError(
                f'column "{name}" is read as {needed}, but the keys of the saved filter were not; '
                f"save it again, with `types={ {'NAME': needed}!r}` for their column"
            )


def _fixed_type(dataset: Dataset, column: str) -> str | None:
    """Returns a column's declared type, or that of its stored times or booleans."""
    own = kinds.declared_type([kinds.kind_of(dataset.stored_type(column))])
    return dataset.declared_types.get(column) or (None if own == "text" else own)


def _has_amounts(dataset: Dataset, column: str) -> bool:
    """Whether 2.50 is 2.5 there. Among versions it is not, and a float32 is only as it prints."""
    if dataset.type_of(column) != "number" or dataset.stored_type(column) == pa.float32():
        return False
    reading = NumberParser(dataset, [column], {}).reading(column, "number", dataset.files)
    return not any(file.untyped for file in dataset.files) or not reading.style.counts_padding


def _with_plain_numbers(name: str, table: pa.Table) -> pa.Table:
    column = with_numerals_read(single_array(table[name]), Style())
    return table.set_column(table.schema.get_field_index(name), name, column)
