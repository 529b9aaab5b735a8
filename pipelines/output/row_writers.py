"""Writing input rows back out: byte for byte where the format is the same, and else converted."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import fastavro.write
import pyarrow as pa
import pyarrow.parquet as pq

from ...sketches.core.frame import Frame, parts
from ...sources import Dataset, InputError
from ...sources.formats.avro import AvroFile
from ...sources.formats.delimited import DelimitedFile
from ...sources.formats.detection import format_of_name, suffix_of
from ...sources.formats.parquet import ParquetFile
from ...sources.formats.respelled import Respelled
from ...sources.formats.table_file import TableFile, TextFile
from ...sources.plan import make_plan
from ...sources.text.column_types import to_numbers
from . import csv_rows
from .files import output_stream
from .json_lines import json_lines
from .report import is_page

Write = Callable[[Any, pa.Array], None]
"""Takes a file, and some of its records."""
Partitions = dict[str, dict[str | None, pa.Scalar]]
"""For each column that folders give, the value that each folder's text stands for."""

_ROW_GROUP_BYTES = 64 << 20
_AVRO_TYPES = {pa.int64(): "long", pa.float64(): "double", pa.string(): "string"}


def row_writer(
    dataset: Dataset, path: str | None, *, as_json: bool
) -> contextlib.AbstractContextManager[Write]:
    """Refuses at once what cannot be written; nothing is opened until the result is entered."""
    if suffix_of(path or "") == "orc":
        raise InputError(f"--output {path}: rows cannot be written as ORC; name a .csv or .jsonl")
    files = [file for file in dataset.files if file.columns]
    formats = {file.format for file in files}
    target = "jsonl" if as_json else format_of_name(path or "")
    if target is None and len(formats) > 1:
        raise InputError("the inputs differ in format; pass --json, or name a .csv with --output")
    target = target or next(iter(formats), "lines")
    if target == "parquet":
        if formats != {"parquet"}:
            raise InputError(f"--output {path}: only rows from Parquet can be written as Parquet")
        if path is None and sys.stdout.isatty():
            raise InputError("Parquet rows are not text; pass --output FILE or --json")
        parquets = [file for file in files if isinstance(file, ParquetFile)]
        return _parquet(parquets, _partitions(dataset), path)
    if target == "avro":
        avros = [file for file in files if isinstance(file, AvroFile)]
        if not avros or [file.schema for file in avros] != [avros[0].schema] * len(files):
            raise InputError("only rows from Avro files of one schema can be written as Avro")
        if path is None and sys.stdout.isatty():
            raise InputError("Avro rows are not text; pass --output FILE or --json")
        return _avro(avros[0].schema, _partitions(dataset), path)
    if is_page(path):
        raise InputError(
            f"--output {path}: rows cannot be written as a page; name a .csv or .jsonl"
        )
    delimiter = "\t" if suffix_of(path or "") == "tsv" else None
    texts = [file for file in files if isinstance(file, TextFile) and file.format == target]
    layouts = {(f.syntax, tuple(f.columns)) for f in texts if isinstance(f, DelimitedFile)}
    if (
        len(texts) == len(files)
        and len(layouts) <= 1
        and not (target in ("csv", "jsonl") and any(file.partitions for file in files))
        and all(delimiter in (None, getattr(f, "delimiter", None)) for f in texts)
    ):
        return _verbatim(texts[0].preamble if texts else b"", path)
    if target == "csv":
        return _csv(dataset, delimiter or getattr(files[0], "delimiter", ","), path)
    return _json(dataset, path)


@contextlib.contextmanager
def _verbatim(preamble: bytes, path: str | None) -> Iterator[Write]:
    with output_stream(path) as stream:

        def write(file: TextFile, records: pa.Array) -> None:
            stream.write(file.join(records))

        stream.write(preamble)
        yield write


def _partitions(dataset: Dataset) -> Partitions:
    """Numbers where the dataset reads them so and one type holds them all, and otherwise text."""
    found = {}
    for name in dict.fromkeys(name for file in dataset.files for name in file.partitions):
        texts = list(dict.fromkeys(file.partitions.get(name) for file in dataset.files))
        values = pa.array(texts, pa.string())
        if dataset.type_of(name) == "number":
            numbers = to_numbers(values, dataset.options.nulls)
            values = numbers if numbers.type in _AVRO_TYPES else values
        found[name] = dict(zip(texts, values, strict=True))
    return found


def _type_of(values: dict[str | None, pa.Scalar]) -> pa.DataType:
    return next(iter(values.values())).type


@contextlib.contextmanager
def _parquet(files: list[ParquetFile], partitions: Partitions, path: str | None) -> Iterator[Write]:
    schemas = list({id(file.schema): file.schema for file in files}.values())
    stored = {name for schema in schemas for name in schema.names}
    added = [(name, _type_of(values)) for name, values in partitions.items() if name not in stored]
    try:
        schema = pa.unify_schemas([*schemas, pa.schema(added)], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the inputs' columns do not fit one Parquet file: {error}") from error
    held: list[pa.Table] = []
    with output_stream(path) as stream, pq.ParquetWriter(stream, schema) as writer:

        def write(file: ParquetFile, records: pa.Array) -> None:
            if isinstance(file, Respelled):
                records = records.view(pa.struct(file.schema))
            table = pa.Table.from_struct_array(records)
            for name, text in file.partitions.items():
                try:
                    value = partitions[name][text].cast(schema.field(name).type)
                except pa.ArrowException as error:
                    cause = f'{text} does not fit column "{name}" of the other inputs'
                    raise InputError(f"{file.source.name}: {cause}") from error
                table = table.append_column(name, pa.repeat(value, len(table)))
            tables = [schema.empty_table(), table]
            held.append(pa.concat_tables(tables, promote_options="permissive").cast(schema))
            if sum(table.nbytes for table in held) >= _ROW_GROUP_BYTES:
                writer.write_table(pa.concat_tables(held))
                held.clear()

        yield write
        if held:
            writer.write_table(pa.concat_tables(held))


@contextlib.contextmanager
def _avro(schema: Any, partitions: Partitions, path: str | None) -> Iterator[Write]:
    if partitions:
        added = [
            {"name": name, "type": ["null", _AVRO_TYPES[_type_of(values)]], "default": None}
            for name, values in partitions.items()
        ]
        schema = {**schema, "fields": [*schema["fields"], *added]}
    with output_stream(path) as stream:
        writer = fastavro.write.Writer(stream, schema, "deflate")

        def write(file: AvroFile, records: pa.Array) -> None:
            values = {
                name: partitions[name][text].as_py() for name, text in file.partitions.items()
            }
            for row in file.rows_of(records):
                writer.write(row | values if values else row)

        yield write
        writer.flush()


@contextlib.contextmanager
def _json(dataset: Dataset, path: str | None) -> Iterator[Write]:
    plan = make_plan(dataset, None)
    with output_stream(path) as stream:

        def write(file: TableFile, records: pa.Array) -> None:
            for part in parts(plan.typed(file, file.table_of(records))):
                stream.write("".join(json_lines(Frame([part]).records())).encode())

        yield write


@contextlib.contextmanager
def _csv(dataset: Dataset, delimiter: str, path: str | None) -> Iterator[Write]:
    with output_stream(path) as stream:

        def write(file: TableFile, records: pa.Array) -> None:
            table = file.table_of(records)
            for name, value in file.partitions.items():
                table = table.append_column(
                    name, pa.repeat(pa.scalar(value, pa.string()), len(table))
                )
            names = set(table.schema.names)
            for name in names - set(dataset.columns):
                raise InputError(
                    f'{file.source.name}: column "{name}" first appears too late for a CSV header; '
                    "write JSON Lines instead"
                )
            columns = [
                csv_rows.fields(table[name], delimiter) if name in names else [""] * len(table)
                for name in dataset.columns
            ]
            stream.write(csv_rows.lines(zip(*columns, strict=True), delimiter))

        stream.write(csv_rows.header(dataset.columns, delimiter))
        yield write
