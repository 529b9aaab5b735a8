"""Columns of JSON values that most rows lack, in memory that grows only with the values."""

import itertools
from typing import Any

import pyarrow as pa

from ..text import column_types

_LONG_GAP = 512
"""A chunk costs about as much as this many null slots."""


class SparseColumns:
    """Makes the columns of one table. Each long run of nulls is a slice of an array they share."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._nulls: dict[pa.DataType, pa.Array] = {}

    def column(self, cells: dict[int, Any]) -> pa.Array | pa.ChunkedArray:
        """``cells`` has the values that are not null by their rows, in rising order."""
        if not cells:
            return self._gap(pa.null(), self._rows)
        spans = self._spans(cells) if len(cells) <= self._rows - _LONG_GAP else []
        if spans:
            dense = column_types.from_json([cells.get(row) for span in spans for row in span])
            if not pa.types.is_union(dense.type):  # a union's members depend on its nulls
                return self._spread(dense, spans)
        return column_types.from_json([cells.get(row) for row in range(self._rows)])

    def _spans(self, cells: dict[int, Any]) -> list[range]:
        """The rows between the long gaps."""
        rows = list(cells)
        gaps = [(a, b) for a, b in itertools.pairwise(rows) if b - a > _LONG_GAP]
        starts, lasts = [rows[0], *(b for _, b in gaps)], [*(a for a, _ in gaps), rows[-1]]
        return [range(start, last + 1) for start, last in zip(starts, lasts, strict=True)]

    def _spread(self, dense: pa.Array, spans: list[range]) -> pa.ChunkedArray:
        chunks, row, used = [], 0, 0
        for span in spans:
            chunks += [self._gap(dense.type, span.start - row), dense.slice(used, len(span))]
            row, used = span.stop, used + len(span)
        chunks.append(self._gap(dense.type, self._rows - row))
        return pa.chunked_array([chunk for chunk in chunks if len(chunk)])

    def _gap(self, kind: pa.DataType, length: int) -> pa.Array:
        if kind not in self._nulls:
            self._nulls[kind] = pa.nulls(self._rows, kind)
        return self._nulls[kind].slice(0, length)
