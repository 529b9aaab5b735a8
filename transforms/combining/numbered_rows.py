"""Rows whose groups were numbered as they came, and the same rows in the order of their groups."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...columns.arrays import Hashes, Integers
from ...columns.batch import Batch
from ...columns.codes import look_up
from ...columns.frame import Frame, Part
from ...columns.group_numbers import GroupTable, count_rows
from ...columns.scattering import Runs, Scatter
from ...sketches.core.result_columns import bounds_of
from ...sketches.grouped.exact import GroupedRows
from .pieces import Encoded, Piece, part_of, size_of

_GROUP_BYTES = 24


class NumberedRows:
    """Holds each key once, and of each row only its group's number and the columns to summarise."""

    def __init__(self, layout: tuple[str, ...] | None, expected_groups: int = 0) -> None:
        self.layout, self.table = layout, GroupTable(expected_groups)
        self.nbytes = self.value_bytes = 0
        self.parts: list[Part] = []
        self.runs: list[Runs] = []
        self._sizes = np.zeros(0, np.int64)
        self._hashes: list[Hashes] = []
        self._keys: list[list[pa.Array]] = []

    def add(self, piece: Piece) -> int:
        """Returns by how many bytes it grew."""
        numbers, new = self.table.number(piece.hashes, piece.sizes)
        if (room := len(self._sizes)) < self.table.groups:
            self._sizes = np.append(self._sizes, np.zeros(2 * self.table.groups - room, np.int64))
        count_rows(numbers, piece.sizes, self._sizes)
        if piece.codes is None:
            self.runs.append(Runs(numbers, piece.sizes))
        else:
            self.runs.append(Runs(look_up(numbers, piece.codes), None))
        self.parts.append(piece.columns)
        values = sum(map(size_of, piece.columns.values()))
        growth = values + sum(each.nbytes for each in self.runs[-1] if each is not None)
        if len(new):
            self._hashes.append(piece.hashes[new])
            self._keys.append([key.encodings(new) for key in piece.keys])
            growth += _GROUP_BYTES * len(new) + sum(key.nbytes for key in self._keys[-1])
        self.nbytes, self.value_bytes = self.nbytes + growth, self.value_bytes + values
        return growth

    @functools.cached_property
    def hashes(self) -> Hashes:
        """Each group's. Like ``keys``, it is asked once all rows have come."""
        return np.concatenate(self._hashes)

    @property
    def sizes(self) -> Integers:
        return self._sizes[: self.table.groups]

    @functools.cached_property
    def keys(self) -> list[pa.Array]:
        return [pa.concat_arrays(list(column)) for column in zip(*self._keys, strict=True)]


class ArrangedRows:
    """The groups in the order of some small numbers, and their rows. It takes over those rows.

    Args:
        rows: the rows.
        ranks: a number for each group; by default they stay in their order.
        mixed: whether the parts may differ in their columns or types. They then make no pieces.
    """

    def __init__(self, rows: NumberedRows, ranks: Any = None, mixed: bool = False):
        self._layout, self.size = rows.layout, rows.table.rows
        ranks = np.zeros(rows.table.groups, np.int32) if ranks is None else ranks.astype(np.int32)
        self.edges = bounds_of(np.bincount(ranks))
        """Where the groups of each rank start, and where those of the highest stop."""
        groups = np.arange(len(ranks))
        columns: list[Any] = [rows.hashes, rows.sizes, *rows.keys]
        if ranks.any():
            each_rank = np.arange(len(self.edges) - 1)
            by_rank = Scatter([Runs(ranks, None)], each_rank, self.edges[:-1], len(ranks))
            groups, columns = by_rank.order, [by_rank.column([each]) for each in columns]
        self.hashes, self.sizes, *self._keys = columns
        self.bounds = bounds_of(self.sizes)
        starts = np.empty_like(groups)
        starts[groups] = self.bounds[:-1]
        scatter, parts = Scatter(rows.runs, groups, starts, self.size), rows.parts
        rows.parts, rows.runs = [], []
        if mixed:
            self.frame = Frame(parts).select(scatter.order)
        else:
            self._columns = {n: scatter.column([part[n] for part in parts]) for n in parts[0]}
            self.frame = Frame([self._columns])

    def keys(self, groups: Integers) -> list[pa.Array]:
        """Returns the encoded values of each column of some groups' keys."""
        return [key.take(groups) if len(groups) else key[:0] for key in self._keys]

    def frames(self, groups: Integers, *, in_bulk: bool) -> Iterator[Frame]:
        spans = map(slice, self.bounds[groups].tolist(), self.bounds[groups + 1].tolist())
        return (self.frame.select(rows, of_long_columns=in_bulk) for rows in spans)

    def grouped(self, start: int, stop: int) -> GroupedRows:
        """Returns the rows of the groups from ``start`` to before ``stop``."""
        bounds = self.bounds[start : stop + 1]
        rows = self.frame.select(slice(int(bounds[0]), int(bounds[-1])))
        return GroupedRows(rows, bounds - bounds[0])

    def piece(self, groups: slice) -> Piece:
        rows = slice(self.bounds[groups.start], self.bounds[groups.stop])
        keys: list[Batch] = [Encoded(part_of(key, groups)) for key in self._keys]
        columns = {name: part_of(column, rows) for name, column in self._columns.items()}
        return Piece(self.hashes[groups], keys, self.sizes[groups], columns, self._layout)
