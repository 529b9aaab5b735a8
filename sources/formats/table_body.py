"""A delimited file's data: what is below its header, less a footer, totals or another table.

A file that fits in its head is judged whole when it is opened, and loses the totals that add up.
A longer one is judged by the workers. Those that read its end find the footer. A block can show
that there are totals, but not which rows they all are, so the job stops unless ``totals`` decides.
"""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...columns.arrays import Integers
from ..errors import InputError
from ..log import Log
from ..options import ReadOptions
from ..text._text import FIELD_START, has_total_or_gap
from ..text.blocks import Block, blocks
from ..text.cells import starts_a_table
from ..text.footers import LAST_ROWS, find_footer, footer_warning
from ..text.quoting import Quoting
from ..text.table_shape import ROWS_AFTER_A_GAP, Shape, count_titles, second_table_cause
from ..text.totals import has_a_label, judge_totals, labelled_rows, possible_total_cause
from ..text.zeros import zero_runs
from .table_file import Ambiguity, Split, TextFile

_MOST_GAPS, _GLANCE = 200, 1 << 16
_TAIL_BYTES, _BYTES_A_LINE = 64 << 10, 4 << 10


class _End(NamedTuple):
    offset: int
    """Where in the file the footer starts."""
    lines: int = 0
    warning: str | None = None
    ambiguity: str | None = None

    def cut(self, block: Block) -> Block:
        return dataclasses.replace(block, data=block.data[: self.offset - block.offset])


_NO_FOOTER = _End(2**62)


class TableBody:
    """Adds to a file's warnings and ambiguities. ``whole`` is its rows, if the head has all."""

    def __init__(
        self,
        file: TextFile,
        quoting: Quoting,
        shape: Shape,
        options: ReadOptions,
        whole: Block | None,
    ) -> None:
        self._file, self._quoting, self._shape, self._options = file, quoting, shape, options
        inferred = bool(shape.numeric_columns) and shape.width > 1 and not options.exact_fields
        self._seeks_totals = options.totals == "skip" or (inferred and not options.totals)
        self._seeks_tables = inferred and options.skip_footer != 0
        self._whole = whole is not None
        self.totals: list[int] = []
        """The offsets of those that are left out of a file that was judged whole."""
        self._end: _End | None = None
        if options.skip_footer == 0 or (options.exact_fields and not options.skip_footer):
            self._end = _NO_FOOTER
        elif whole is not None:
            self._end = self._find_end([whole])
            file.warnings += filter(None, [self._end.warning])
            file.ambiguities += map(Ambiguity, filter(None, [self._end.ambiguity]))
        file.layout["footer_lines"] = self._end.lines if self._end else options.skip_footer

    def of_head(self, block: Block) -> Block:
        """Returns the head's block without what is known not to be data."""
        if self._end and block.offset < self._end.offset:
            block = self._end.cut(block)
        return self._without_known_totals(block)

    def judge_head(self, head: Block) -> None:
        """Looks for totals and a second table, once the file's types are known."""
        file, options, block = self._file, self._options, self.of_head(head)
        text = (block if options.skip_footer else head).data  # a table may pass for a footer
        if (offset := self._second_table(text)) is not None:
            above = (block.lines_before or 0) + text.count(block.syntax.newline, 0, offset)
            below = len(text[offset:].rstrip().splitlines()) + (options.skip_footer or 0)
            cause = second_table_cause(
                above + count_titles(self._cells(text, offset)), below if self._whole else None
            )
            file.ambiguities.insert(0, Ambiguity(f"at line {above + 1}, {cause}"))
        if self._seeks_totals and (self._whole or not options.totals):
            table, records = self._rows(block)
            found = judge_totals(table, file.decimal, options, whole=self._whole)
            file.note_totals(found, lambda row: self._text(block, records[row]), self._summed())
            self.totals = (block.offset + block.starts[records[found.rows]]).tolist()

    def blocks(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Block]:
        """Yields a split's data. What an option must decide is an error."""
        file, source, end = self._file, self._file.source, self._end
        found: Iterable[Block] = blocks(
            source,
            file.syntax,
            file.first_record,
            *split,
            log,
            columns=len(columns or file.columns),
        )
        if end is None:
            tail_bytes = _TAIL_BYTES + _BYTES_A_LINE * (self._options.skip_footer or 0)
            tail: list[Block] = []
            if not source.seekable:
                for block in found:
                    tail.append(block)
                    while sum(len(later.data) for later in tail[1:]) >= tail_bytes:
                        yield self._checked(tail.pop(0), columns)
                found = tail
            elif (start := (source.size or 0) - tail_bytes) < (split[1] or _NO_FOOTER.offset):
                # Every split that reaches the tail judges the same bytes, and so they agree.
                with contextlib.suppress(InputError):  # the split that has the fault reports it
                    tail = list(blocks(source, file.syntax, file.first_record, start, None, Log()))
            if (end := self._find_end(tail)).ambiguity:
                raise InputError(f"{source.name}: {end.ambiguity}")
            if end.warning and split[1] is None:
                log.warn(f"{source.name}: {end.warning}")
                # A reader passes on a log's entries after a block, and a footer may fill the split.
                yield Block(b"", source, file.syntax, end.offset, 0)
        yield from (self._checked(end.cut(b), columns) for b in found if b.offset < end.offset)

    def _find_end(self, tail: list[Block]) -> _End:
        """``tail`` is the file's last blocks. Zeros in place of its last rows are no footer."""
        data = b"".join(block.data for block in tail)
        end = self._footer_in(data, tail[0].offset) if data else _NO_FOOTER
        return _NO_FOOTER if data and zero_runs(data[end.offset - tail[0].offset :]) else end

    def _footer_in(self, data: bytes, offset: int) -> _End:
        starts, text = self._file.syntax.offsets(data), self._quoting.text
        if count := self._options.skip_footer:
            lines = data.rstrip().splitlines(keepends=True)[:-count]
            return _End(offset + int(starts[starts <= sum(map(len, lines))][-1]), count)
        starts = starts[-1 - LAST_ROWS :]
        records = [data[start:end] for start, end in itertools.pairwise(starts)]
        rows = list(map(self._quoting.cells, records))
        whole = offset + starts[0] == self._file.first_record
        count, with_total = find_footer(rows, self._shape, self._options, whole=whole)
        ambiguity = possible_total_cause(text(records[-with_total].strip())) if with_total else None
        if not count:
            return _NO_FOOTER._replace(ambiguity=ambiguity)
        lines = b"".join(records[-count:]).strip().splitlines()
        warning = footer_warning(len(lines), text(lines[0]))
        return _End(offset + int(starts[-1 - count]), len(lines), warning, ambiguity)

    def _without_known_totals(self, block: Block) -> Block:
        if not self.totals:
            return block
        starts = block.offset + block.starts[:-1]
        return _emptied(block, np.flatnonzero(np.isin(starts, self.totals)))

    def _checked(self, block: Block, columns: Sequence[str] | None) -> Block:
        if self._whole or not (self._seeks_totals or self._seeks_tables):
            return self._without_known_totals(block)
        total, gap = has_total_or_gap(block.data, ord(self._quoting.delimiter[0]))
        if gap and (offset := self._second_table(block.data)) is not None:
            raise InputError(f"{block.locate(offset)}: {second_table_cause(None, None)}")
        if self._options.totals == "skip":
            table, records = self._rows(block)
            return _emptied(block, records[labelled_rows(table)])
        if total and self._seeks_totals and has_a_label(block.data):
            table, records = self._rows(block)
            found = judge_totals(table, self._file.decimal, self._options, whole=False)
            harmless = found.category and columns and self._summed().isdisjoint(columns)
            if found.uncertain and not harmless:
                record = records[found.uncertain[0]]
                cause = possible_total_cause(self._text(block, record))
                raise InputError(f"{block.places([record])[0]}: {cause}")
        return block

    def _rows(self, block: Block) -> tuple[pa.Table, Integers]:
        """Returns the rows that can be parsed, and the number of each one's record."""
        file, bad = self._file, dict[int, str]()
        table = file.parse(file.decoded(dataclasses.replace(block, skipped=bad), Log()), None)
        records = np.setdiff1d(file.row_records(block, len(table) + len(bad)), [*bad])
        return (table, records) if len(records) == len(table) else (table[:0], records[:0])

    def _text(self, block: Block, record: int) -> str:
        return self._quoting.text(block.records([record])[0])

    def _summed(self) -> set[str]:
        return {name for name, kind in self._file.types.items() if kind == "number"}

    def _cells(self, text: bytes, start: int) -> list[list[str]]:
        records = self._file.syntax.records(text[start : start + _GLANCE])
        return [
            self._quoting.cells(each) for _, each in itertools.islice(records, ROWS_AFTER_A_GAP)
        ]

    def _second_table(self, text: bytes) -> int | None:
        """Returns where in the text a second table starts, with its titles."""
        if not self._seeks_tables:
            return None
        syntax, blanks = self._file.syntax, b" \t\r" + self._quoting.delimiter.encode()
        gap = re.compile(b"%s(?:[%s]*%s)+" % (syntax.newline, re.escape(blanks), syntax.newline))
        state = position = 0
        for found in itertools.islice(gap.finditer(text), _MOST_GAPS):
            state, position = syntax.scan(text[position : found.end()], state)[0], found.end()
            outside = state == FIELD_START  # of any quoted field
            if outside and starts_a_table(self._cells(text, position), self._shape.names):
                return position
        return None


def _emptied(block: Block, records: Integers) -> Block:
    """The records leave their line endings, so that later rows keep their line numbers."""
    pieces, position = [], 0
    for start, end in zip(block.starts[records], block.starts[records + 1], strict=True):
        lines = block.data.count(block.syntax.newline, start, end)
        pieces += [block.data[position:start], block.syntax.newline * lines]
        position = end
    return dataclasses.replace(block, data=b"".join([*pieces, block.data[position:]]))
