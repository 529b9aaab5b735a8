"""Tables and arrays that pass through a transform."""

from typing import Any

import pyarrow as pa

from ...sketches.core.arrays import Mask
from ...sketches.core.layouts import is_table


def keep_rows(rows: Any, kept: Mask) -> Any:
    """Some rows of a table or an array, in the same kind of container."""
    if not isinstance(rows, (pa.Table, pa.RecordBatch, pa.Array, pa.ChunkedArray)):
        return rows[kept]
    try:
        return rows.filter(pa.array(kept))
    except pa.ArrowNotImplementedError:  # Arrow cannot filter its view types
        if is_table(rows):
            columns = [keep_rows(column, kept) for column in rows.columns]
            return type(rows).from_arrays(columns, schema=rows.schema)
        plain = pa.large_string() if pa.types.is_string_view(rows.type) else pa.large_binary()
        return rows.cast(plain).filter(pa.array(kept)).cast(rows.type)
