"""CSV and its relatives. Fields are read as text, and converted to their column's type later."""

import collections
import csv
import io
import itertools
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.csv

from ..errors import InputError
from . import column_types
from .records import LONGEST_RECORD, Block
from .streams import Source
from .table_file import Hints, TextFile

_DELIMITERS = ",\t;|"
_SNIFFED_ROWS = 100


class DelimitedFile(TextFile):
    format = "csv"
    untyped = True

    def __init__(self, source: Source, head: bytes, whole: bool, hints: Hints) -> None:
        self.delimiter = hints.delimiter or sniff_delimiter(head, whole)[0]
        super().__init__(source, head, self.delimiter)
        self._nulls = ["", *hints.nulls]
        block = self.head_block(head, whole=whole)
        offset, first = next(
            (found for found in self.syntax.records(block.data) if found[1]), (0, b"")
        )
        if not first:
            raise InputError(f"{source.name}: no whole row is in its first {len(head):,} bytes")
        fields = _rows(first, self.delimiter)[0]
        self._width = len(fields)
        header = hints.header
        if header is None:
            header = not column_types.all_numbers(pa.array(fields))
            if header and hints.edges:  # a name that is also a vertex is no heading
                others = _rows(block.data, self.delimiter, _SNIFFED_ROWS)[1:]
                header = not {*fields[:2]} & {end for row in others for end in row[:2]}
        if header:
            self.first_record += self.syntax.scan(block.data, start=offset, first=True)[1] or len(
                block.data
            )
            self.preamble = self.join(pa.array([head[: self.first_record]]))
        self.columns = _unique_names(fields if header else [""] * self._width)
        sample = self.parse(self.head_block(head, whole=whole), None)
        self.types = column_types.settle(sample, hints.nulls)

    def is_row(self, record: bytes) -> bool:
        # With one column, an empty line is how a null is written.
        return bool(record) or self._width == 1

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        columns = self.present(columns)
        if not block.data:
            return pa.table({name: pa.array([], pa.string()) for name in columns})
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(block.data),
                pyarrow.csv.ReadOptions(
                    column_names=self.columns, use_threads=False, block_size=len(block.data) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=self._width > 1,
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(columns, pa.string()),
                    include_columns=columns,
                    null_values=self._nulls,
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid as fault:
            raise self._first_fault(block) or InputError(
                f"{block.place(0)} or later: {fault}"
            ) from fault

    def _first_fault(self, block: Block) -> InputError | None:
        for offset, record in self.syntax.records(block.data):
            for fields in _rows(record, self.delimiter):
                if len(fields) != self._width:
                    return InputError(
                        f"{block.place(offset)}: expected {self._width} fields, found {len(fields)}"
                    )
        return None


def sniff_delimiter(head: bytes, whole: bool) -> tuple[str, bool]:
    """The likeliest delimiter, and whether it cuts several rows into the same number of fields."""

    def evenness(delimiter: str) -> tuple[float, int, int]:
        rows = _rows(head, delimiter, _SNIFFED_ROWS + 1)
        widths = [len(row) for row in (rows if whole and len(rows) <= _SNIFFED_ROWS else rows[:-1])]
        if not widths or widths[0] < 2:
            return 0, 0, 0
        return widths.count(widths[0]) / len(widths), widths[0], len(widths)

    scores = {delimiter: evenness(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    share, _, rows = scores[best]
    return best, rows > 1 and share >= 0.9


def _rows(data: bytes, delimiter: str, most: int | None = None) -> list[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_RECORD))
    text = io.StringIO(data.decode("utf-8-sig", "backslashreplace"), newline="")
    return list(itertools.islice(filter(None, csv.reader(text, delimiter=delimiter)), most))


def _unique_names(fields: list[str]) -> list[str]:
    """A nameless column is called by its position, and a second "id" is called "id_2"."""
    names: dict[str, None] = {}
    uses: collections.Counter[str] = collections.Counter()
    for position, field in enumerate(fields, 1):
        name = base = field or str(position)
        while name in names:
            uses[base] += 1
            name = f"{base}_{uses[base] + 1}"
        names[name] = None
    return list(names)
