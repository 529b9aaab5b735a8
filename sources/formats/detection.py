"""Which format a file has: by its content if that is certain, then by its name, then by a look."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from ..databases.addresses import is_database
from ..errors import InputError
from ..inputs.finding import AVRO_MAGIC, PARQUET_MAGIC
from ..log import Log
from ..options import ReadOptions
from ..storage.streams import HEAD_BYTES, Source, is_topic
from ..text.blocks import LONGEST_RECORD, newline_of
from ..text.dialect import Dialect, loosely, sniff
from ..text.encodings import wide_encoding
from .access_log import AccessLogFile, is_access_log
from .avro import AvroFile
from .delimited import DelimitedFile
from .edge_list import MATRIX_MARKET, EdgeListFile, is_edge_list
from .json_lines import JsonLinesFile
from .lines import LinesFile
from .orc import OrcFile, is_orc
from .parquet import ParquetFile
from .table_file import BYTE_ORDER_MARK, Chunk, Split, TableFile

_BINARY_FORMATS: dict[str, tuple[bytes, Callable[[Source], TableFile]]] = {
    "parquet": (PARQUET_MAGIC, ParquetFile),
    "avro": (AVRO_MAGIC, AvroFile),
}
_TEXT_FORMATS: dict[str, Callable[[Source, bytes, bool, ReadOptions], TableFile]] = {
    "jsonl": JsonLinesFile,
    "lines": LinesFile,
    "log": AccessLogFile,
    "edges": EdgeListFile,
}
_SUFFIXES = {"csv": "csv", "tsv": "csv", "psv": "csv", "parquet": "parquet", "avro": "avro"}
_SUFFIXES |= {"jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl"}


def open_table(source: Source, options: ReadOptions, named_columns: Sequence[str]) -> TableFile:
    if is_topic(source.path):
        return _open_topic(source, options)
    if is_database(source, options):
        from ..databases.reading import open_database

        return open_database(source, options)
    kind = options.format or format_of_name(source.name)
    start = source.head(4096)
    for name, (magic, reader) in _BINARY_FORMATS.items():
        if start.startswith(magic) and options.format in (None, name):
            return reader(source)
    if not options.format and is_orc(source, start):
        return OrcFile(source)
    if start and kind in _BINARY_FORMATS:
        cause = f"it is not {kind.title()}; name its format with `format=`"
        raise InputError(f"{source.name}: {cause}")
    source = dataclasses.replace(source, encoding=options.encoding or wide_encoding(start))
    head, whole = _head(source)
    text = head.removeprefix(BYTE_ORDER_MARK)
    if not text.strip() and whole and kind != "lines" and (kind or not text):
        return EmptyFile(source)
    if head.count(b"\0") > max(len(head) // 50, 2) and not options.format:
        raise InputError(
            f"{source.name}: it is not text, Parquet, ORC or Avro; `format=` reads it anyway"
        )
    kind = kind or _by_content(text, options, named_columns)
    if kind == "jsonl" and not _is_an_object_a_line(text):
        source = dataclasses.replace(source, json_objects=True)
        head, whole = _head(source)
        return JsonLinesFile(source, head, whole, options) if head else EmptyFile(source)
    if kind in (None, "csv"):
        if suffix_of(source.name) == "tsv" and not options.delimiter and b"\t" in text:
            options = dataclasses.replace(options, delimiter="\t")
        dialect = sniff(text, newline_of(head), whole, options, named_columns)
        if kind or _is_a_table(dialect, options, named_columns):
            if dialect.rows:
                return DelimitedFile(source, head, whole, options, dialect)
            if whole:
                return EmptyFile(source)
            raise InputError(f"{source.name}: no whole row is in its first {len(head):,} bytes")
    return _TEXT_FORMATS[kind or "lines"](source, head, whole, options)


def _open_topic(source: Source, options: ReadOptions) -> TableFile:
    from ..topics.kafka import KafkaFile
    from ..topics.pubsub import PubSubFile

    return (KafkaFile if source.path.startswith("kafka:") else PubSubFile)(source, options)


def format_of_name(name: str) -> str | None:
    return _SUFFIXES.get(suffix_of(name))


def suffix_of(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|zstd?|lz4|deflate|lzma)$", "", name.lower()).rpartition(".")[2]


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


def _by_content(text: bytes, options: ReadOptions, named: Sequence[str]) -> str | None:
    if re.match(rb'\s*(\[\s*)?\{\s*["}]', text):
        return "jsonl"
    if "line" in named:
        return None
    if is_access_log(text):
        return "log"
    edges = not options.delimiter and is_edge_list(text, expected=options.expect_edges)
    return "edges" if edges or text[:14].lower() == MATRIX_MARKET else None


def _is_an_object_a_line(text: bytes) -> bool:
    """False of a list of objects, and of objects that are spread over lines."""
    text = text.lstrip()
    if text.startswith(b"["):
        return False
    first_line = text.splitlines()[0].rstrip() if text else b""
    return not first_line.endswith((b"{", b",", b"["))


def _is_a_table(dialect: Dialect, options: ReadOptions, named: Sequence[str]) -> bool:
    """For a file whose name does not say: otherwise it is plain lines."""
    if options.delimiter or options.expect_edges or options.header or not dialect.rows:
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

    def splits(self, size: int) -> list[Split]:
        return []

    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        return iter(())

    def table_of(self, records: pa.Array) -> pa.Table:
        return pa.table({})
