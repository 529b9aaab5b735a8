"""What a user can say about how files are read. This imports neither Beam nor Arrow."""

import codecs
import dataclasses
from collections.abc import Mapping, Sequence

FORMATS = ("parquet", "avro", "csv", "jsonl", "lines", "log", "edges")
NULL_SPELLINGS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "Null", "NaN", "nan", "<NA>", "\\N")
_TYPES = {"number": "number", "int": "number", "integer": "number", "float": "number"}
_TYPES |= {"text": "text", "string": "text", "str": "text", "time": "time", "timestamp": "time"}


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class ReadOptions:
    """How to read files. What is left out is inferred from the head of each.

    Args:
        format: "parquet", "avro", "csv", "jsonl", "lines", "log" or "edges".
        delimiter: a CSV's: one character, "::", "tab" or "spaces".
        header: whether a CSV's first row names its columns.
        types: "number", "text" or "time" for some columns, by name.
        nulls: what means null in a CSV, besides an empty field.
        encoding: the text's, such as "cp1251".
        skip_rows: how many lines stand above a CSV's table.
        decimal: a CSV's decimal mark, "point" or "comma"; the other marks thousands.
        day_first: whether 01/02/2024 is in February.
        exact_fields: keep a CSV's spaces around fields, its empty rows and repeats of its header.
        expect_edges: take text that has no delimiter for a graph's edge list.
        kafka_settings: for librdkafka, such as ``security.protocol``.
        snapshot: of a Delta or Iceberg table: a version, an id, a tag or a time; by default, the
            latest.
        table: of a database: a table or a view, as "orders" or "sales.orders"; by default, its
            only one.
        query: for a database, in place of a table: one SELECT.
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

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {self.format}")
        if self.skip_rows is not None and self.skip_rows < 0:
            raise ValueError(f"skip_rows must be at least 0, not {self.skip_rows}")
        if self.table is not None and self.query is not None:
            raise ValueError("give a table or a query, not both")
        self.nulls = (self.nulls,) if isinstance(self.nulls, str) else tuple(self.nulls)
        self.types = {name: check_type(kind) for name, kind in self.types.items()}
        if self.delimiter is not None:
            self.delimiter = check_delimiter(self.delimiter)
        if self.decimal is not None:
            self.decimal = check_decimal(self.decimal)
        if self.encoding is not None:
            check_encoding(self.encoding)


def check_type(kind: str) -> str:
    if kind not in _TYPES:
        raise ValueError(f"type must be number, text or time, not {kind}")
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
