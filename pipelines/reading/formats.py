"""Which format a file has: by its content if that is certain, then by its name, then by a look."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from ..errors import InputError
from .access_log import AccessLogFile, is_access_log
from .avro import AvroFile
from .delimited import DelimitedFile
from .dialect import Dialect, loosely, sniff
from .edge_list import MATRIX_MARKET, EdgeListFile, is_edge_list
from .encodings import wide_encoding
from .faults import Log
from .inputs import AVRO_MAGIC, PARQUET_MAGIC
from .json_lines import JsonLinesFile
from .lines import LinesFile
from .parquet import ParquetFile
from .records import LONGEST_RECORD, newline_of
from .streams import HEAD_BYTES, Source, is_topic
from .table_file import BYTE_ORDER_MARK, Chunk, Hints, Range, TableFile

_BINARY_FORMATS: dict[str, tuple[bytes, Callable[[Source], TableFile]]] = {
    "parquet": (PARQUET_MAGIC, ParquetFile),
    "avro": (AVRO_MAGIC, AvroFile),
}
_TEXT_FORMATS: dict[str, Callable[[Source, bytes, bool, Hints], TableFile]] = {
    "jsonl": JsonLinesFile,
    "lines": LinesFile,
    "log": AccessLogFile,
    "edges": EdgeListFile,
}
_SUFFIXES = {"csv": "csv", "tsv": "csv", "psv": "csv", "parquet": "parquet", "avro": "avro"}
_SUFFIXES |= {"jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl"}


def open_table(source: Source, hints: Hints, named_columns: Sequence[str]) -> TableFile:
    if is_topic(source.path):
        return _open_topic(source, hints)
    kind = hints.format or format_of_name(source.name)
    start = source.head(4096)
    for name, (magic, reader) in _BINARY_FORMATS.items():
        if start.startswith(magic) and hints.format in (None, name):
            return reader(source)
    if start and kind in _BINARY_FORMATS:
        raise InputError(f"{source.name}: it is not {kind.title()}; name its format with --format")
    source = dataclasses.replace(source, encoding=hints.encoding or wide_encoding(start))
    head, whole = _head(source)
    text = head.removeprefix(BYTE_ORDER_MARK)
    if not text.strip() and whole and kind != "lines" and (kind or not text):
        return EmptyFile(source)
    if head.count(b"\0") > max(len(head) // 50, 2) and not hints.format:
        raise InputError(
            f"{source.name}: it is not text, Parquet or Avro; --format reads it anyway"
        )
    kind = kind or _by_content(text, hints, named_columns)
    if kind == "jsonl" and not _is_an_object_a_line(text):
        source = dataclasses.replace(source, json_objects=True)
        head, whole = _head(source)
        return JsonLinesFile(source, head, whole, hints) if head else EmptyFile(source)
    if kind in (None, "csv"):
        if suffix_of(source.name) == "tsv" and not hints.delimiter and b"\t" in text:
            hints = dataclasses.replace(hints, delimiter="\t")
        dialect = sniff(text, newline_of(head), whole, hints, named_columns)
        if kind or _is_a_table(dialect, hints, named_columns):
            if dialect.rows:
                return DelimitedFile(source, head, whole, hints, dialect)
            if whole:
                return EmptyFile(source)
            raise InputError(f"{source.name}: no whole row is in its first {len(head):,} bytes")
    return _TEXT_FORMATS[kind or "lines"](source, head, whole, hints)


def _open_topic(source: Source, hints: Hints) -> TableFile:
    from ..topics.kafka import KafkaFile
    from ..topics.pubsub import PubSubFile

    return (KafkaFile if source.path.startswith("kafka:") else PubSubFile)(source, hints)


def format_of_name(name: str) -> str | None:
    return _SUFFIXES.get(suffix_of(name))


def suffix_of(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|zstd?)$", "", name.lower()).rpartition(".")[2]


def _head(source: Source) -> tuple[bytes, bool]:
    """Enough of the file to hold a few lines, and whether that is all of it."""
    size = HEAD_BYTES
    while True:
        head = source.head(size + 1)
        one_list = not source.json_objects and re.match(rb"\s*\[\s*\{", head)
        if len(head) <= size or one_list or head.count(b"\n") + head.count(b"\r") > 4:
            return head, len(head) <= size
        if size >= LONGEST_RECORD:
            if b"\n" in head or b"\r" in head:
                return head, False
            raise InputError(f"{source.name}, line 1: it is longer than {size >> 20} MB")
        size *= 4


def _by_content(text: bytes, hints: Hints, named: Sequence[str]) -> str | None:
    if re.match(rb'\s*(\[\s*)?\{\s*["}]', text):
        return "jsonl"
    if "line" in named:
        return None
    if is_access_log(text):
        return "log"
    edges = not hints.delimiter and is_edge_list(text, expected=hints.edges)
    return "edges" if edges or text[:14].lower() == MATRIX_MARKET else None


def _is_an_object_a_line(text: bytes) -> bool:
    """False of a list of objects, and of objects that are spread over lines."""
    text = text.lstrip()
    if text.startswith(b"["):
        return False
    first_line = text.splitlines()[0].rstrip() if text else b""
    return not first_line.endswith((b"{", b",", b"["))


def _is_a_table(dialect: Dialect, hints: Hints, named: Sequence[str]) -> bool:
    """For a file whose name does not say: otherwise it is plain lines."""
    if hints.delimiter or hints.edges or hints.header or not dialect.rows:
        return bool(dialect.rows)
    if "line" in named and "line" not in map(loosely, dialect.rows[0].cells):
        return False
    wanted = {loosely(name) for name in named if not name.isdigit()}
    if wanted & set(map(loosely, dialect.rows[0].cells)):
        return True
    if dialect.evenness:
        return len(dialect.rows) > 1 and dialect.evenness >= (0.6 if dialect.warnings else 0.9)
    numbers = [row.cells[0] for row in dialect.rows[1:]]  # one word, above nothing but numbers
    return (
        dialect.header and len(numbers) > 1 and all(re.fullmatch(r"-?[\d.]+", n) for n in numbers)
    )


class EmptyFile(TableFile):
    """No rows and no header, which contradicts no column that the user names."""

    format = "lines"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.columns, self.types = [], {}

    def split(self, size: int) -> list[Range]:
        return []

    def read(self, piece: Range, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        return iter(())

    def table_of(self, records: pa.Array) -> pa.Table:
        return pa.table({})
