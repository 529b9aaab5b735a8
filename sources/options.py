"""What a user can say about how files are read. This imports neither Beam nor Arrow."""

import codecs
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from ..columns.null_words import NULL_SPELLINGS as NULL_SPELLINGS
from .secrets import hidden
from .time_formats import check_time_format

FORMATS = ("parquet", "avro", "csv", "jsonl", "lines", "log", "edges", "orc", "arrow", "excel")
TOTALS = ("skip", "keep")
QUOTES = {"double": '"', "single": "'"}
AS_WRITTEN = "as-written"
"""The type that a job gives a column of ids, so that no value is read in the light of others."""
_TYPES = {"number": "number", "int": "number", "integer": "number", "float": "number"}
_TYPES |= {"text": "text", "string": "text", "str": "text", "time": "time", "timestamp": "time"}
_TYPES |= {"boolean": "boolean", "bool": "boolean", "mixed": "mixed", AS_WRITTEN: AS_WRITTEN}
_LEAST = {"skip_rows": 0, "skip_footer": 0, "header_rows": 1, "max_unpacked": 1}


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class ReadOptions:
    """How to read files. What is left out, or None, is inferred from the head of each.

    Args:
        format: "parquet", "orc", "arrow", "avro", "excel", "csv", "jsonl", "log", "edges" or
            "lines".
        delimiter: a CSV's: one character, "::", "tab" or "spaces".
        header: whether a CSV's first row names its columns.
        types: "number", "text", "time" or "boolean" for some columns, by name. "mixed" reads the
            fields that spell a number as numbers, and the others as text.
        nulls: what means null in a CSV, besides an empty field.
        encoding: the text's, such as "cp1251".
        skip_rows: how many lines stand above a CSV's table.
        decimal: a CSV's decimal mark, "point" or "comma"; the other marks thousands.
        day_first: whether 01/02/2024 is in February.
        exact_fields: keep a CSV's spaces around fields, its empty rows and repeats of its header.
        expect_edges: take text that has no delimiter for a graph's edge list.
        kafka_settings: for librdkafka, such as ``security.protocol``. A value ``env:NAME`` or
            ``file:PATH`` is looked up where it is used.
        snapshot: of a Delta or Iceberg table: a version, an id, a tag or a time; by default, the
            latest.
        table: of a database: a table or a view, as "orders" or "sales.orders"; by default, its
            only one.
        query: for a database, in place of a table: one SELECT.
        header_rows: how many rows a table's header has, a row of units included.
        skip_footer: how many lines stand below a table, such as its totals.
        quotes: whether quotes enclose a CSV's fields, or are ordinary characters.
        escapes: whether a backslash in a CSV escapes the next character.
        short_rows: whether a CSV's row may lack its last fields, which are then null.
        sheet: of a workbook: a name, or a position from 1.
        records: in a JSON document, the dotted path to the list of rows; "." for the document.
        regex: for a log: a regular expression whose named groups are the columns.
        max_unpacked: how many bytes an archive or a workbook may expand to.
        time_format: what a number in a column of times is: "s", "ms", "us", "ns" or "days" since
            1970, "unix", "excel", "excel1904", or a layout of digits such as "YYYYMM".
        member: which files of an archive to read: a name, or a pattern such as "*_data.csv".
        totals: "skip" or "keep" the rows that are totals of others.
        quote: which quotes enclose a CSV's fields, "double" or "single".
        topic_schema: what an earlier run inferred from a topic, as its file's ``schema()`` gave it.
        time_zone: that of the dates and times which have none, in a column that is read as "time":
            an IANA name such as "Europe/Berlin". By default it is UTC. It is also the zone of the
            times in ``where``.
        where: read only the rows that pass this SQL condition, such as "amount > 0"; or all of
            several. It may use columns that are not read.
    """

    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    types: Mapping[str, str] = dataclasses.field(default_factory=dict)
    nulls: Sequence[str] = NULL_SPELLINGS
    encoding: str | None = None
    skip_rows: int | None = None
    decimal: str | None = None
    day_first: bool | None = None
    exact_fields: bool = False
    expect_edges: bool = False
    kafka_settings: Mapping[str, str] = dataclasses.field(default_factory=dict)
    snapshot: str | int | None = None
    table: str | None = None
    query: str | None = None
    header_rows: int | None = None
    skip_footer: int | None = None
    quotes: bool | None = None
    escapes: bool | None = None
    short_rows: bool | None = None
    sheet: str | int | None = None
    records: str | None = None
    regex: str | None = None
    max_unpacked: int | None = None
    time_format: str | None = None
    member: str | None = None
    totals: str | None = None
    quote: str | None = None
    topic_schema: Mapping[str, Any] | None = None
    time_zone: str | None = None
    where: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        self._use_defaults()
        if self.format not in (None, *FORMATS):
            raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {self.format}")
        for name, least in _LEAST.items():
            if (number := getattr(self, name)) is not None and number < least:
                raise ValueError(f"{name} must be at least {least}, not {number}")
        if self.table is not None and self.query is not None:
            raise ValueError("give a table or a query, not both")
        self.nulls = (self.nulls,) if isinstance(self.nulls, str) else tuple(self.nulls)
        self.types = {name: check_type(kind) for name, kind in self.types.items()}
        self.kafka_settings = {key: hidden(key, each) for key, each in self.kafka_settings.items()}
        if self.delimiter is not None:
            self.delimiter = check_delimiter(self.delimiter)
        if self.decimal is not None:
            self.decimal = check_decimal(self.decimal)
        if self.time_format is not None:
            check_time_format(self.time_format)
        if self.totals not in (None, *TOTALS):
            raise ValueError(f"totals must be skip or keep, not {self.totals}")
        if self.quote not in (None, *QUOTES):
            raise ValueError(f"quote must be double or single, not {self.quote}")
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.time_zone is not None:
            self.time_zone = check_time_zone(self.time_zone)

    def _use_defaults(self) -> None:
        """Gives each optional argument that is None its default."""
        for field in dataclasses.fields(self):
            if getattr(self, field.name) is None:
                if field.default_factory is not dataclasses.MISSING:
                    setattr(self, field.name, field.default_factory())
                elif field.default is not dataclasses.MISSING:
                    setattr(self, field.name, field.default)


def check_time_zone(name: str) -> str:
    from ..columns.zones import check_zone  # imports NumPy

    return check_zone(name)


def check_type(kind: str) -> str:
    if kind not in _TYPES:
        raise ValueError(f"type must be number, text, time, boolean or mixed, not {kind}")
    return _TYPES[kind]


def check_delimiter(text: str) -> str:
    text = {"tab": "\t", r"\t": "\t", "space": " ", "spaces": " "}.get(text, text)
    if text != "::" and (len(text.encode()) != 1 or text in '"\r\n'):
        raise ValueError(f"delimiter must be one ASCII character, ::, tab or spaces, not {text}")
    return text


def check_decimal(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise ValueError(f"decimal must be point or comma, not {text}")
    return mark


def check_encoding(text: str) -> str:
    try:
        "".encode(text)
        codecs.getincrementaldecoder(text)
    except LookupError:
        raise ValueError(f"encoding must be an encoding such as cp1252, not {text}") from None
    return text
