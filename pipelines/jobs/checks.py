"""Checks on each table as it is read, for ``ReadTables``: the reader adds the file and the line."""

import pyarrow as pa

from ...sketches.core.layouts import as_batch
from ...sketches.core.weights import check_weight, first_bad_weight
from ...sources import RowError
from ...sources.plan import single_array
from ...sources.text import column_types


def check_weights(column: str, table: pa.Table) -> pa.Table:
    """The table with ``column`` as numbers, all fit to be weights. Bind it with ``partial``."""
    array = single_array(table[column])
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        # A few words make a short file's column text; the error is theirs, not the first row's.
        array = column_types.to_numbers(column_types.to_text(array), ())
        table = table.set_column(table.schema.get_field_index(column), column, array)
    weights = as_batch(array)
    if (row := first_bad_weight(weights, signed=False)) is not None:
        try:
            check_weight(weights.value(row))
        except (TypeError, ValueError) as refusal:
            raise RowError(row, f'in column "{column}", {refusal!s:.120}') from refusal
    return table
