"""CSV and its relatives. Fields are read as text, and converted to their column's type later."""

import collections
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.csv

from ...sketches.core.arrays import Bytes, Mask
from ..errors import InputError
from ..options import ReadOptions
from ..storage.streams import Source
from ..text import column_types, number_styles
from ..text._tidy import has_line, is_untidy, tidy_fields
from ..text.blocks import Block
from ..text.dialect import UNIT_SEPARATOR, Dialect, separator_of, split_fields
from .table_file import TextFile, check_width


class DelimitedFile(TextFile):
    format = "csv"
    untyped = True

    def __init__(
        self, source: Source, head: bytes, whole: bool, options: ReadOptions, dialect: Dialect
    ) -> None:
        self._delimiter = dialect.delimiter
        self.delimiter = "," if dialect.delimiter in (UNIT_SEPARATOR, "::") else dialect.delimiter
        """The one to write when rows are converted."""
        super().__init__(source, head, dialect.delimiter[0])
        self._nulls, self._tidy = ["", *options.nulls], not options.exact_fields
        self.warnings = dialect.warnings
        first, *others = dialect.rows
        check_width(source, len(first.cells))
        names = first.cells if dialect.header else [""] * len(first.cells)
        if names[0].startswith("# "):
            names = [names[0][2:], *names[1:]]
        if others and all(row.cells[len(names) :] == [""] for row in others):
            names = [*names, ""]  # the rows end in a delimiter, and the header does not
        self.columns, self._width = _unique_names(names), len(names)
        self.nameless = {name for name, given in zip(self.columns, names, strict=True) if not given}
        mark = head[: self.first_record]
        header = head[len(mark) :][first.start : first.end] if dialect.header else b""
        self.first_record += first.end if dialect.header else first.start
        self.preamble = self.join(pa.array([mark + header])) if header else b""

        # `cat` repeats the header. Above a column of numbers it cannot be data, and is skipped.
        self._repeated_header = header.rstrip(b"\r\n") if self._tidy else b""
        sample = self.sample(head, whole=whole)
        self.decimal, self.ambiguous = number_styles.infer(sample, self._delimiter, options.decimal)
        self.types = column_types.infer(sample, options.nulls, self.decimal)
        if "number" not in self.types.values():
            self._repeated_header = b""
            if not self.types:
                self.types = column_types.infer(self.sample(head, whole=whole), options.nulls)

    def is_row(self, record: bytes) -> bool:
        if self._repeated_header and record == self._repeated_header:
            return False
        # With one column, an empty line is how a null is written.
        blank = b" \t" if self._delimiter == " " else b" " + self._delimiter.encode()
        return self._width == 1 or bool(record.strip(blank) if self._tidy else record)

    def starts_a_row(self, first_bytes: Bytes) -> Mask:
        certain = super().starts_a_row(first_bytes) & (first_bytes != ord(self._delimiter[0]))
        return certain & (first_bytes != (self._repeated_header or b" ")[0])

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        columns, data = self.present(columns), self._tidied(block.data)
        if not data or (self._width > 1 and data.isspace() and not data.strip(b"\r\n")):
            return pa.table({name: pa.array([], pa.string()) for name in columns})
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=self.columns, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=separator_of(self._delimiter),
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
        except pa.ArrowInvalid as error:
            raise self._first_error(block, error) from error

    def _tidied(self, data: bytes) -> bytes:
        if self._repeated_header and has_line(data, self._repeated_header):
            records = (record for _, record in self.syntax.records(data))
            data = b"".join(record + b"\n" for record in records if record != self._repeated_header)
        delimiter, separator = self._delimiter, separator_of(self._delimiter)
        if delimiter == separator and not (self._tidy and is_untidy(data, ord(delimiter))):
            return data
        trim, drop = self._tidy or delimiter == " ", self._tidy and self._width > 1
        return tidy_fields(data, delimiter.encode(), ord(separator), trim, drop)

    def _first_error(self, block: Block, error: Exception) -> InputError:
        for offset, record in self.syntax.records(block.data):
            rows = (
                split_fields(record, self._delimiter, trim=self._tidy)
                if self.is_row(record)
                else []
            )
            for fields in rows:
                if len(fields) != self._width:
                    cause = f"expected {self._width} fields, found {len(fields)}"
                    if block.offset + offset == self.first_record:
                        cause += "; if the table starts lower down, pass `skip_rows=`"
                    return InputError(f"{block.locate(offset)}: {cause}")
        return InputError(f"{block.locate(0)} or later: {error}")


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
