"""Making a table's values compare with another table's."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.arrays import fixed_width
from ...sources.text.column_types import single_array
from ...sources.text.stored_types import parse

_WITH_DECIMAL_COMMA = r"^[-+]?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?$"


def comparable(kinds: dict[str, pa.DataType], empty_is_null: bool, table: pa.Table) -> pa.Table:
    """The table with the named columns of text parsed, and with NaN told from null."""
    columns = {}
    for name, array in zip(table.schema.names, table.columns, strict=True):
        if name in kinds:
            array = parse(single_array(array), kinds[name])
        columns[name] = _without_empties(array) if empty_is_null else _with_nans(array)
    return pa.table(columns)


def with_decimal_points(names: Collection[str], table: pa.Table) -> pa.Table:
    """The table with 1.234,5 respelled as 1234.5 in the named columns of text."""
    for at, name in enumerate(table.schema.names):
        if name in names:
            strings = table[name]
            plain = pc.replace_substring(pc.replace_substring(strings, ".", ""), ",", ".")
            numbers = pc.match_substring_regex(strings, _WITH_DECIMAL_COMMA)
            table = table.set_column(at, name, pc.if_else(numbers, plain, strings))
    return table


def _with_nans(array: pa.Array) -> pa.Array:
    """A sketch takes NaN for null, so it becomes a word."""
    if pa.types.is_union(array.type) and array.type.mode == "sparse":  # as a database gives
        array = single_array(array)
        members = [_with_nans(array.field(n)) for n in range(array.type.num_fields)]
        return pa.UnionArray.from_sparse(pa.array(fixed_width(array, np.int8)), members)
    if not pa.types.is_floating(array.type):
        return array
    nans = single_array(pc.is_nan(array.cast(pa.float64())))
    if not nans.true_count:
        return array
    array = single_array(array)
    members = [array, pa.repeat("NaN", len(array))]
    return pa.UnionArray.from_sparse(nans.fill_null(False).cast(pa.int8()), members)


def _without_empties(array: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(array.type):
        array = single_array(array).dictionary_decode()
    if pa.types.is_string_view(array.type):
        array = array.cast(pa.large_string())
    if array.type in (pa.string(), pa.large_string()):
        return pc.if_else(pc.equal(array, ""), None, array)
    return array
