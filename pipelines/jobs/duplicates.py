"""`duplicates`."""

import contextlib
import functools
import re
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...columns.layouts import as_batch
from ...runtime.signature_files import check_nothing_is_lost, find_files, read_files
from ...sketches import DocumentsError, DuplicateSummary, Estimate, Signatures
from ...sources import POSITION, Dataset, InputError
from ...sources.errors import warn
from ...sources.options import AS_WRITTEN
from ...sources.storage.files import buffered, files_at
from ...sources.storage.stores import is_url, without_file_scheme
from ...sources.text.column_types import from_json
from ...transforms import DropNearDuplicates, NearDuplicates
from ..commands.duplicates import Duplicates
from ..errors import checking_parameters
from ..output.files import check_output, output_stream
from ..output.json_lines import Record
from ..output.ownership import wait_for_turn
from ..output.ranked import RANKS
from ..output.report import Report, is_page
from ..output.text import datum
from ..running.driver import Driver
from ..running.query import RowQuery
from ..running.results import SendAll
from ..running.saving import make_folder_of
from .shared.checks import refuse_values
from .shared.columns import one_column, one_or_all

_SETTINGS = ("threshold", "shingle", "unit", "seed", "max_documents", "replaces")
_IDS = ("id", "cluster", "match")
_COLUMNS = dict.fromkeys(_IDS) | {f"similarity.{part}": pa.float64() for part in Estimate._fields}
_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,70})(?:\.0+)?")
_PIECE = 16 << 20


def duplicates(options: Duplicates, driver: Driver) -> Report:
    ids = driver.input.resolve(options.id)
    column = one_column(driver.input, options.column, used=ids)
    dataset, scratch = driver.input.dataset, driver.scratch()
    plain = [name for name in ids if name != column and name not in dataset.declared_types]
    numbered = [name for name in plain if dataset.type_of(name) == "number"]
    checks = [functools.partial(_with_numbers, name) for name in numbered]
    checks += [functools.partial(_check_ids, ids[0])] if len(ids) == 1 else []
    scan = [column, *ids], checks, {**dict.fromkeys(plain, AS_WRITTEN), column: "text"}
    # A worker saves the signatures there, and they take their name with the run's other files.
    draft = f"{scratch}-signatures" if options.save else None
    send = SendAll(scratch)

    def search(tables: beam.PCollection) -> beam.PCollection:
        found, summaries = tables | transform.with_summary()
        summaries | "Summary" >> send
        return found

    with _as_bad_input(options, ids):
        arguments = {name: getattr(options, name) for name in _SETTINGS}
        arguments |= {"column": column, "id": one_or_all(ids or [POSITION])}
        if options.save and not driver.launcher.dry:
            make_folder_of(options.save)
            wait_for_turn(options.save)
        against = _saved_files(options, driver)
        arguments |= {"against": against, "save": draft, "run_name": _run_name(dataset)}
        with checking_parameters():
            transform = (
                DropNearDuplicates(**arguments)
                if options.drop
                else NearDuplicates(**arguments, confidence=options.confidence).in_batches()
            ).with_input_columns(dataset.columns)
        if options.drop:
            report = driver.run(RowQuery(search, *scan))
        else:
            read = driver.read(dataset, *scan)
            report = _report(driver.collect(lambda pipeline: search(pipeline | read)))
        if draft and options.save:
            like = Signatures(shingle=options.shingle, unit=options.unit, seed=options.seed)
            saved_now = functools.partial(read_files, [draft], like)
            check_nothing_is_lost(without_file_scheme(options.save), against, saved_now)
    if draft:
        with buffered(files_at(draft)[0]) as saved, output_stream(options.save) as file:
            file.writelines(iter(lambda: saved.read(_PIECE), b""))
    (summary,) = send.receive()
    _warn_of(summary)
    counts = {name: getattr(summary, name) for name in ("documents", "clusters", "duplicates")}

    def tables(records: list[Record]) -> list[list[Record]]:
        """A page is read from its top, and a terminal from its last lines."""
        rows = list(map(_row, records))
        return [[counts], rows] if is_page(options.output) else [rows, [counts]]

    return report._replace(tables=tables)


def _saved_files(options: Duplicates, driver: Driver) -> list[str]:
    for given in options.against:
        if driver.launcher.remote and not (is_url(given) or given.startswith("file:")):
            raise InputError(
                f"--against {given} is read by a worker on another machine; give a URL such as "
                "gs://bucket/seen.bsk, or file:///path if every machine has that path"
            )
    patterns = list(map(without_file_scheme, options.against))
    paths = find_files(patterns, options.save and without_file_scheme(options.save))
    for flag, path in (("--output", options.output), ("--rejects", options.rejects)):
        check_output(path, paths, flag)
    if patterns and not paths:
        warn(f"{options.against[0]} does not exist yet, so there are no earlier documents")
    return paths


def _run_name(dataset: Dataset) -> str:
    """Returns the name of the first input, and the filter that chose its rows."""
    first = dataset.files[0]
    name = (first.table or first.source).name
    return f"{name} where {dataset.where.text}" if dataset.where else name


def _with_numbers(name: str, table: pa.Table) -> pa.Table:
    """Makes numbers of the ids that are spelled as numbers print, so that 9 comes before 10."""
    if not pa.types.is_string((ids := table[name]).type):
        return table
    if pc.all(pc.match_substring_regex(ids, r"^(0|-?[1-9][0-9]{0,17})$")).as_py():
        numbers = ids.cast(pa.int64())
    else:
        numbers = from_json(list(map(_as_number, as_batch(ids).decode())))
    return table.set_column(table.schema.get_field_index(name), name, numbers)


def _as_number(id: str | None) -> Any:
    if found := _WHOLE_NUMBER.fullmatch(id or ""):
        return int(found[1])
    with contextlib.suppress(ValueError):
        if id and "." in id and repr(float(id)) == id:
            return float(id)
    return id


def _check_ids(name: str, table: pa.Table) -> pa.Table:
    ids = as_batch(table[name])
    refuse_values(ids, ids.hashes == 0, lambda _: f'the id in column "{name}" is null')
    return table


def _warn_of(summary: DuplicateSummary) -> None:
    if count := summary.empty:
        warn(f"{count:,} of the {summary.documents:,} documents had no text, and were not compared")
    if count := summary.repeated:
        warn(f"{count:,} rows repeat the id and the text of an earlier row, and count as that row")
    if count := summary.already_saved:
        warn(
            f"{count:,} of the {summary.documents:,} documents were already saved by an earlier "
            "run; each is dropped only if it is a copy of another document"
        )


def _report(batches: list[Any]) -> Report:
    records = [
        {RANKS: start + np.arange(len(batch.similarity.value)), **batch._asdict()}
        for start, batch in batches
    ]
    return Report(records, columns=_COLUMNS)


def _row(record: Record) -> Record:
    return record | {name: datum(record[name]) for name in _IDS}


@contextlib.contextmanager
def _as_bad_input(options: Duplicates, ids: list[str]) -> Iterator[None]:
    """A worker in another process sends only the text of its traceback."""
    try:
        yield
    except (RuntimeError, DocumentsError) as failure:
        own = [str(failure)] if isinstance(failure, DocumentsError) else []
        if not (causes := own or re.findall(r"\bDocumentsError: (.*)", str(failure))):
            raise
        cause = causes[-1].partition(" [while running")[0]
        if len(ids) == 1 and (shared := re.search(r"have the id (-?\d+|'[^'\\]*'), and", cause)):
            name = '"' + ids[0].replace('"', '""') + '"'
            cause += (
                f"; `where={f'{name} <> {shared[1]}'!r}` leaves its rows out, and `sample` with "
                f"`where={f'{name} = {shared[1]}'!r}` shows them"
            )
        if "unique together" in cause and not (options.against or options.save):
            cause += "; with --drop, leave --id out to go by the rows' order"
        raise InputError(cause) from failure
