"""Which format a file has: by its content if that is certain, then by its name, then by a look."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from ..errors import InputError
from .access_log import AccessLogFile, is_access_log
from .delimited import DelimitedFile, sniff_delimiter
from .edge_list import MATRIX_MARKET, EdgeListFile, is_edge_list
from .inputs import PARQUET_MAGIC
from .json_lines import JsonLinesFile
from .lines import LinesFile
from .parquet import ParquetFile
from .records import LONGEST_RECORD
from .streams import HEAD_BYTES, Source
from .table_file import BYTE_ORDER_MARK, Chunk, Hints, Range, TableFile

_TEXT_FORMATS: dict[str, Callable[[Source, bytes, bool, Hints], TableFile]] = {
    "csv": DelimitedFile,
    "jsonl": JsonLinesFile,
    "lines": LinesFile,
    "log": AccessLogFile,
    "edges": EdgeListFile,
}
_SUFFIXES = {"csv": "csv", "tsv": "csv", "psv": "csv", "parquet": "parquet"}
_SUFFIXES |= {"jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl"}


def open_table(source: Source, hints: Hints, named_columns: Sequence[str]) -> TableFile:
    head, whole = _head(source)
    kind = hints.format or format_of_name(source.name)
    text = head.removeprefix(BYTE_ORDER_MARK)
    if not text.strip() and whole and kind != "lines" and (kind or not text):
        return EmptyFile(source)
    if kind == "parquet" or (head.startswith(PARQUET_MAGIC) and not hints.format):
        if not head.startswith(PARQUET_MAGIC):
            raise InputError(f"{source.name}: not a Parquet file; name its format with --format")
        return ParquetFile(source)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) and not hints.format:
        raise InputError(f"{source.name}: it is UTF-16 text; save it as UTF-8")
    if head.count(b"\0") > len(head) // 200 and not hints.format:
        raise InputError(f"{source.name}: it is neither Parquet nor text; --format reads it anyway")
    if _suffix(source.name) == "tsv" and not hints.delimiter:
        hints = dataclasses.replace(hints, delimiter="\t")
    return _TEXT_FORMATS[kind or _guess(text, whole, hints, named_columns)](
        source, head, whole, hints
    )


def format_of_name(name: str) -> str | None:
    return _SUFFIXES.get(_suffix(name))


def _suffix(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|zstd?)$", "", name.lower()).rpartition(".")[2]


def _head(source: Source) -> tuple[bytes, bool]:
    """Enough of the file to hold a few lines, and whether that is all of it."""
    size = HEAD_BYTES
    while True:
        head = source.head(size + 1)
        lines = head.count(b"\n") + head.count(b"\r")
        if (
            len(head) <= size
            or size >= LONGEST_RECORD
            or lines > 4
            or head.startswith(PARQUET_MAGIC)
        ):
            return head, len(head) <= size
        size *= 4


def _guess(text: bytes, whole: bool, hints: Hints, named_columns: Sequence[str]) -> str:
    if re.match(rb'\s*\{\s*["}]', text):
        return "jsonl"
    if is_access_log(text) and "line" not in named_columns:
        return "log"
    edges = not hints.delimiter and is_edge_list(text, expected=hints.edges)
    if (edges or text[:14].lower() == MATRIX_MARKET) and "line" not in named_columns:
        return "edges"
    first_line = re.split(r"[\r\n]", text[:4096].decode(errors="replace"))[0]
    first_fields = {field.strip('"') for field in re.split(r"[,;|\t]", first_line)}
    has_header = hints.header or first_fields & set(named_columns) - {"line", "1"}
    return (
        "csv"
        if hints.delimiter or hints.edges or has_header or sniff_delimiter(text, whole)[1]
        else "lines"
    )


class EmptyFile(TableFile):
    """No rows and no header, which contradicts no column that the user names."""

    format = "lines"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.columns, self.types = [], {}

    def split(self, size: int) -> list[Range]:
        return []

    def read(
        self, piece: Range, columns: Sequence[str] | None, on_read: Callable[[int], None]
    ) -> Iterator[Chunk]:
        return iter(())

    def table_of(self, records: pa.Array) -> pa.Table:
        return pa.table({})
