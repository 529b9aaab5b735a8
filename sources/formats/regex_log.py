"""Any log, by a regular expression whose named groups are the columns. RE2 runs in linear time."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..options import ReadOptions
from ..storage.streams import Source
from ..text import column_types
from ..text.blocks import Block
from .lines import null_rows, split_lines
from .table_file import TextFile

_TOKENS = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\(\?P?<(\w+)>|\(\?P=|\(\?<?[=!]"
    r"|\((?!\?)",
    re.DOTALL,
)
"""Escapes and classes, in which a bracket is no group; and the starts of groups."""


class Pattern:
    """A user's expression, spelt as Arrow wants it: every group is named or captures nothing."""

    def __init__(self, regex: str, nulls: Sequence[str]) -> None:
        self.names: list[str] = []
        self._nulls = ["", *nulls]
        self._regex = _TOKENS.sub(self._respelled, regex)
        try:
            pc.extract_regex(pa.array([""]), self._regex)
        except (pa.ArrowInvalid, UnicodeError) as error:
            cause = str(error).removeprefix("Invalid regular expression: ")
            raise InputError(f"`regex=` is not a regular expression: {cause}") from error
        if not self.names:
            raise InputError(r"`regex=` needs a named group for each column, as in (?P<level>\w+)")

    def _respelled(self, token: re.Match[str]) -> str:
        if name := token[1]:
            if name in self.names:
                raise InputError(f'`regex=` has two groups called "{name}"')
            self.names.append(name)
            return f"(?P<{name}>"
        if re.fullmatch(r"\\[1-9k]|\(\?(P=|<?[=!])", token[0]):
            raise InputError(
                f"`regex=` has {token[0]}, but back-references and look-arounds are not supported"
            )
        return "(?:" if token[0] == "(" else token[0]

    def match(self, lines: pa.Array) -> pa.StructArray:
        """Null where a line does not match."""
        return pc.extract_regex(lines, self._regex)

    def table(self, matches: pa.StructArray, names: Sequence[str]) -> pa.Table:
        nulls = pa.array(self._nulls)
        groups = {name: pc.struct_field(matches, [name]) for name in names}
        return pa.table({n: pc.if_else(pc.is_in(g, nulls), None, g) for n, g in groups.items()})


class RegexLogFile(TextFile):
    format = "log"
    untyped = True

    def __init__(self, source: Source, head: bytes, whole: bool, options: ReadOptions) -> None:
        super().__init__(source, head)
        self._pattern = Pattern(str(options.regex), options.nulls)
        self.columns = self._pattern.names
        for _ in range(options.skip_rows or 0):
            end = self.syntax.scan(head, start=self.first_record, first=True)[1]
            if not (end or whole):
                raise InputError(
                    f"{source.name}: `skip_rows=` can skip only the lines in its "
                    f"first {len(head):,} bytes"
                )
            self.first_record = end or len(head)
        self.layout = {"variant": "regex", "skipped_lines": options.skip_rows}
        block = self.head_block(head, whole=whole)
        matches = self._pattern.match(split_lines(block)).drop_null()
        self.types = column_types.infer(self._pattern.table(matches, self.columns), options.nulls)

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        lines = split_lines(block)
        matches = self._pattern.match(lines.filter(pc.not_equal(lines, "")))
        unmatched = dict.fromkeys(null_rows(matches), "the line does not match `regex=`")
        self.refuse_rows(block, len(matches), unmatched)
        table = self._pattern.table(matches, self.present(columns))
        return table.filter(matches.is_valid()) if unmatched else table
