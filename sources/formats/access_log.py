"""Web servers' access logs, in the Common and the Combined Log Format."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..options import ReadOptions
from ..storage.streams import Source
from ..text.blocks import Block
from .lines import split_lines
from .table_file import TextFile

_QUOTED = r'(?:[^"\\]|\\.)*'
# Servers cut long lines short and append fields of their own, so the end is read leniently.
_LINE = (
    r"^(?P<client>\S+) \S+ .+? \[(?P<time>\d\d/\w\w\w/\d{4}:\d\d:\d\d:\d\d [-+]\d{4})\] "
    rf'"(?:(?P<method>[A-Z]+) )?(?P<path>{_QUOTED}?)(?: HTTP/[\d.]+)?" '
    r"(?P<status>\d{3}|-) (?P<bytes>\d{1,18}|-)"
    rf'(?: "(?P<referrer>{_QUOTED})(?:" "(?P<agent>{_QUOTED}))?|\s|$)'
)
_COLUMNS = ["client", "time", "method", "path", "status", "bytes", "referrer", "agent"]
_NUMBERS = ("status", "bytes")


class AccessLogFile(TextFile):
    format = "log"
    keeps_bytes = True

    def __init__(self, source: Source, head: bytes, whole: bool, options: ReadOptions) -> None:
        super().__init__(source, head)
        self.columns = _COLUMNS
        self.types = {name: "number" if name in _NUMBERS else "text" for name in _COLUMNS}

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        lines = split_lines(block).view(pa.binary())
        fields = pc.extract_regex(lines.filter(pc.not_equal(lines, b"")), _LINE)
        self._refuse_nulls(block, fields, "not a line of a Common or Combined access log")
        table = {}
        for name in self.present(columns):
            raw = fields.field(name)
            column = pc.if_else(pc.is_in(raw, pa.array([b"", b"-"])), None, raw).view(pa.string())
            if name == "time":
                column = pc.strptime(column, "%d/%b/%Y:%H:%M:%S %z", "us", error_is_null=True)
                self._refuse_nulls(block, column, "its time does not exist")
            table[name] = column.cast(pa.int64()) if name in _NUMBERS else column
        return pa.table(table)

    def _refuse_nulls(self, block: Block, array: pa.Array, cause: str) -> None:
        if array.null_count:
            row = pc.index(array.is_null(), True).as_py()
            raise InputError(f"{block.locate_row(row, self.is_row)}: {cause}")


def is_access_log(head: bytes) -> bool:
    return bool(
        re.match(_LINE.encode(), head.lstrip()[:8192].splitlines()[0] if head.strip() else b"")
    )
