"""JSON Lines: an object a line. Nested fields are columns named by their dotted path.

Arrow parses a block if it can do so exactly. A block with lists, new keys, changed types, or
integers that a double would round goes through Python's parser, which is ten times slower.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from ..errors import InputError
from ..log import Log
from ..options import ReadOptions
from ..storage.streams import Source
from ..text import column_types
from ..text._tidy import JsonScanner
from ..text.blocks import Block, blocks
from .sparse import SparseColumns
from .table_file import TextFile, check_width, flattened

_ARROW_TYPES = {
    frozenset({str}): pa.string(),
    frozenset({bool}): pa.bool_(),
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
}
_DEEPEST = 200
_MANY_COLUMNS, _MOST_CELLS_A_BYTE = 256, 8
"""Arrow stores every cell, so it is not given a block whose rows lack most of the columns."""

Path = tuple[str, ...]


class JsonLinesFile(TextFile):
    format = "jsonl"
    open_ended = True

    def __init__(self, source: Source, head: bytes, whole: bool, options: ReadOptions) -> None:
        super().__init__(source, head)
        seen: dict[Path, set[type]] = {}
        block = self.head_block(head, whole=whole)
        try:
            rows = list(self._rows(self.decoded(block, Log())))
        except InputError:  # the job will come to the bad rows
            good = self.good_rows(block, lambda row, _: list(self._rows(row)))
            rows = list(self._rows(self.decoded(good, Log())))
            if not rows:
                raise
        for leaves in rows:
            for path, value in leaves:
                seen.setdefault(path, set()).update(() if value is None else (type(value),))
        check_width(source, len(seen))
        parents = {path[:depth] for path in seen for depth in range(1, len(path))}
        self._leaves = {
            path: _ARROW_TYPES.get(frozenset(kinds)) if path not in parents else None
            for path, kinds in seen.items()
            if kinds or path not in parents
        }
        self._irregular = {path for path, kind in self._leaves.items() if seen[path] and not kind}
        self.columns = list(dict.fromkeys(".".join(path) for path in self._leaves))
        self.types = {
            ".".join(path): column_types.of_arrow(kind)
            for path, kind in self._leaves.items()
            if kind
        }

    def is_row(self, record: bytes) -> bool:
        return bool(record.strip())

    def may_have(self, column: str) -> bool:
        """Searches the file for the name, which is far quicker than parsing it."""
        if self.source.size is None:
            return False
        last = column.rpartition(".")[2]
        endings = {json.dumps(last, ensure_ascii=escaped).encode()[1:] for escaped in (True, False)}
        keys = re.compile(b'[".](?:%s)\\s*:' % b"|".join(map(re.escape, endings)))
        found = blocks(self.source, self.syntax, self.first_record, 0, None, Log())
        return any(self._has(column, block) for block in found if keys.search(block.data))

    def _has(self, column: str, block: Block) -> bool:
        try:
            return column in self._parse_exactly(block, None).schema.names
        except InputError:  # the job will come to the bad rows
            return any(self._has(column, half) for half in block.halves())

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        table = self._parse_quickly(block, columns)
        return self._parse_exactly(block, columns) if table is None else table

    def _parse_quickly(self, block: Block, columns: Sequence[str] | None) -> pa.Table | None:
        asked = set(self.columns if columns is None else columns)
        leaves = {path: kind for path, kind in self._leaves.items() if ".".join(path) in asked}
        if self._irregular & leaves.keys() or len(leaves) < len(columns or leaves):
            return None
        if len(leaves) >= _MANY_COLUMNS:
            cells = len(leaves) * block.data.count(self.syntax.newline)
            if cells > _MOST_CELLS_A_BYTE * len(block.data):
                return None
        scanner = JsonScanner()
        scanner.measure(block.data)
        # Arrow takes a line of null for a row, and crashes if that line is the first.
        if scanner.deepest > _DEEPEST or scanner.stray:
            return None
        # Every type is named: left to itself Arrow would turn some blocks' dates into times, and
        # make a column of every new key, however many there are.
        named = {path: kind or pa.null() for path, kind in leaves.items()}
        try:
            table = pyarrow.json.read_json(
                pa.BufferReader(block.data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
                pyarrow.json.ParseOptions(
                    explicit_schema=pa.schema(_fields(named)),
                    unexpected_field_behavior="error" if columns is None else "ignore",
                ),
            )
        except pa.ArrowException:
            return None
        table = flattened(table)
        names = table.schema.names
        if not names or len(set(names)) < len(names):
            return None
        if columns is not None:
            table = table.select([name for name in names if name in asked])
        return table if all(map(_is_exact, table.columns)) else None

    def _parse_exactly(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        expected = dict.fromkeys(self.columns if columns is None else columns)
        cells: dict[str, dict[int, Any]] = {name: {} for name in expected}
        rows = 0
        for leaves in self._rows(block):
            for name, value in {".".join(path): value for path, value in leaves}.items():
                if columns is None and name not in cells:
                    cells[name] = {}
                if value is not None and name in cells:
                    cells[name][rows] = value
            rows += 1
        check_width(self.source, len(cells))
        sparse = SparseColumns(rows)
        return pa.table(
            {name: sparse.column(each) for name, each in cells.items() if each or name in expected}
        )

    def _rows(self, block: Block) -> Iterator[list[tuple[Path, Any]]]:
        for offset, record in self.syntax.records(block.data):
            if not self.is_row(record):
                continue
            try:
                scanner = JsonScanner()
                scanner.measure(record)
                if scanner.deepest > _DEEPEST:
                    raise ValueError(f"it is nested more than {_DEEPEST} deep")
                row = json.loads(record.decode("utf-8", "surrogateescape"))
                if not isinstance(row, dict):
                    raise ValueError("expected an object in { }")
                yield list(_leaves(row, ()))
            except ValueError as error:
                cause = (
                    f"{error.msg} at character {error.colno}"
                    if isinstance(error, json.JSONDecodeError)
                    else error
                )
                raise InputError(
                    f"{block.locate(offset)}: not a JSON Lines record: {cause}"
                ) from error


def _leaves(row: dict[str, Any], parent: Path) -> Iterator[tuple[Path, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*parent, key))
        else:
            yield (*parent, key), value


def _fields(leaves: dict[Path, pa.DataType]) -> list[pa.Field]:
    children: dict[str, dict[Path, pa.DataType]] = {}
    for path, kind in leaves.items():
        children.setdefault(path[0], {})[path[1:]] = kind
    return [
        pa.field(name, below[()] if () in below else pa.struct(_fields(below)))
        for name, below in children.items()
    ]


def _is_exact(column: pa.ChunkedArray) -> bool:
    if not pa.types.is_floating(column.type):
        return True
    return not (np.abs(column_types.single_array(column).to_numpy(False)) >= 2**53).any()
