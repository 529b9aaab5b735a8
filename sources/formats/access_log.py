"""Web servers' access logs, in the Common and the Combined Log Format.

A line may start with its virtual host, and its client may be a list of forwarded addresses.
"""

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
    r'"?(?P<client>[^\s,"]+)(?:, ?(?P<forwarded>[^\s,"]+(?:, ?[^\s,"]+)*))?"? '
    r"\S+ .+? \[(?P<time>\d\d/\w\w\w/\d{4}:\d\d:\d\d:\d\d [-+]\d{4})\] "
    rf'"(?:(?P<method>[A-Z]+) )?(?P<path>{_QUOTED}?)(?: HTTP/[\d.]+)?" '
    r"(?P<status>\d{3}|-) (?P<bytes>\d{1,18}|-)"
    rf'(?: "(?P<referrer>{_QUOTED})(?:" "(?P<agent>{_QUOTED}))?|\s|$)'
)
_HOST = r"(?:(?P<host>[^\s,]+?)(?::(?P<port>\d{1,5}))? )?"
# A user's name may have spaces, so counting the fields does not show whether a host leads them.
_HOST_FIRST = re.compile(
    rb'^(?![\d.]+ [\d.]+ )[^\s,]+ (?:"?(?:\d+\.\d+\.\d+\.\d+|[\da-fA-F]*:[\da-fA-F]*:)|\S+ - - \[)',
    re.MULTILINE,
)
_COLUMNS = ["client", "time", "method", "path", "status", "bytes", "referrer", "agent"]
_NUMBERS = ("status", "bytes", "port")


class AccessLogFile(TextFile):
    format = "log"
    keeps_bytes = True

    def __init__(self, source: Source, head: bytes, whole: bool, options: ReadOptions) -> None:
        super().__init__(source, head)
        hosted = bool(_HOST_FIRST.search(head))
        self._line = f"^{_HOST if hosted else ''}{_LINE}"
        lines = split_lines(self.head_block(head, whole=whole)).view(pa.binary())
        fields = pc.extract_regex(lines, self._line).drop_null()
        optional = ("host", "port", "forwarded") if hosted else ("forwarded",)
        shown = [
            name
            for name in ("agent", *optional)
            if pc.any(pc.not_equal(fields.field(name), b"")).as_py()
        ]
        self.columns = list(dict.fromkeys([*_COLUMNS, *shown]))
        self.types = {name: "number" if name in _NUMBERS else "text" for name in self.columns}
        variant = "Combined" if "agent" in shown else "Common"
        self.layout = {"variant": f"{variant} with virtual hosts" if hosted else variant}
        if re.match(rb"(?:[^\s\[,]+ ){6,}\[", head):
            self.warnings = [
                "its lines have more before the time than an access log's do, so "
                '"client" may be something else; `regex=` names the fields'
            ]

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        lines = split_lines(block).view(pa.binary())
        fields = pc.extract_regex(lines.filter(pc.not_equal(lines, b"")), self._line)
        self._refuse_nulls(
            block,
            fields,
            "not a line of a Common or Combined access log; `regex=` reads other logs",
        )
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
