"""`profile`, and its parts: `distinct` and `stats`."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ....columns.type_names import type_name
from ....sketches import ColumnProfile
from ....sketches.numeric.quantile_sketch import DEFAULT_QUANTILES
from ....sketches.tables.profile import FIGURES
from ....sketches.tables.profiling.notes import AMBIGUOUS
from ....sources import InputError
from ....sources.datasets.heads import numbers_among_words
from ....sources.errors import warn
from ....sources.text.time_parser import DAY_ORDER_HINT
from ....transforms import Profile
from ...commands import profile as commands
from ...output.json_lines import Record
from ...output.layouts.profiles import (
    column_record,
    columns_without_numbers,
    profile_facts,
    profile_plots,
    profile_tables,
    stats_curves,
    stats_plots,
    stats_tables,
    to_draw,
)
from ...output.report import Report, is_page
from ...running.driver import Driver
from ...running.query import Input, Query
from ..shared.columns import EachColumn
from ..shared.profiles import about, profiled
from .draft import write_draft


def profile(options: commands.Profile, driver: Driver) -> Query | Report:
    table = driver.input

    def report(records: list[Record]) -> Report:
        _warn_of_ambiguity(records)
        caption = table.dataset.how_read()
        tables = functools.partial(profile_tables, quantiles=options.quantile)
        plots = functools.partial(profile_plots, quantiles=options.quantile)
        return Report(records, tables, caption=caption, facts=profile_facts, plots=plots)

    details = {"details": True, "day_first": options.day_first}
    query = _query(options, table, FIGURES, k=options.k, method=options.method, **details)
    saved: Record = {**query.saved, "k": options.k, "day_first": options.day_first}
    saved |= about(table.dataset, options.column) if options.save else {}
    saved["time_column"] = options.time_column and table.dataset.resolve(options.time_column)
    query = dataclasses.replace(query, report=report, saved=saved)
    if not options.suggest_rules:
        return query
    sizes = {name: each for name, each in query.arguments.items() if name not in details}
    found = profiled(driver, options.column, sizes)
    write_draft(options.suggest_rules, driver, [profile for _, profile in found])
    answers = [(key, each.details(day_first=options.day_first)) for key, each in found]
    return driver.report(query, answers)


def _warn_of_ambiguity(records: list[Record]) -> None:
    notes = [(record["column"], record["notes"]) for record in records]
    for name in dict.fromkeys(
        name for name, each in notes if isinstance(each, list) and AMBIGUOUS in each
    ):
        warn(f'the dates in column "{name}" could be day-first or month-first; {DAY_ORDER_HINT}')


def distinct(options: commands.Distinct, table: Input) -> Query:
    query = _query(options, table, ["distinct"], k=1, method=options.method)
    # A column that only turns up in some slices needs the whole profile, which counts its nulls.
    return dataclasses.replace(query, of_column=_distinct_in if query.columns else None)


def _distinct_in(column: str, sketch: Any) -> ColumnProfile:
    return ColumnProfile(column, sketch.rows, sketch.nulls, distinct=sketch.estimate())


def stats(options: commands.Stats, table: Input) -> Query:
    def report(records: list[Record]) -> Report:
        wordy = columns_without_numbers(records)
        if wordy and (options.column or not any(record["quantiles"] for record in records)):
            raise InputError(
                f'column "{wordy[0]}" of {table.dataset.name} is not numbers; to read it as '
                f"numbers, pass --type {wordy[0]}=number, or as dates, --type {wordy[0]}=time"
            )
        left_out = set(wordy)
        records = [record for record in records if record["column"] not in left_out]
        return Report(
            records,
            lambda shown: stats_tables(shown, options.quantile),
            charted=lambda record: stats_curves(record, options.quantile),
            plots=lambda record: stats_plots(record, options.quantile),
        )

    def of_column(_: str, alone: Any) -> Any:
        return alone.answer(details=times, day_first=options.day_first)[0]

    # Times are answered where they are asked for by name, or where nothing else could be.
    names = table.resolve(options.column) or [n for n in table.dataset.columns if n not in table.by]
    numeric = [table.dataset.type_of(name) == "number" for name in names]
    times = not all(numeric) if options.column else not any(numeric)
    query = _query(options, table, ["stats"], k=1, details=times, day_first=options.day_first)
    saved = {**query.saved, "times": times or None, "day_first": options.day_first}
    types = _as_numbers(table, names, named=bool(options.column) or not any(numeric))
    query = dataclasses.replace(query, report=report, saved=saved, types=types)
    return dataclasses.replace(query, of_column=of_column if query.columns else None)


def _as_numbers(table: Input, names: Sequence[str], *, named: bool) -> dict[str, str]:
    """To a mean, 3.10 is 3.1; and a column that is asked for has one, however many words it has."""
    dataset = table.dataset
    free = set(names) - {*dataset.declared_types, *dataset.mixed, *table.by}
    types = {}
    if any(file.untyped for file in dataset.files):
        types = {name: "number" for name in free if dataset.type_of(name) == "number"}
    texts = [name for name in free if named and dataset.type_of(name) == "text"]
    return types | dict.fromkeys(numbers_among_words(dataset, texts), "mixed")


def _query(
    options: commands.EachColumn, table: Input, figures: Sequence[str], **arguments: Any
) -> Query:
    def records(found: list[ColumnProfile]) -> Iterator[Record]:
        for column in each.arrange(found):
            stored = (
                None if table.by or options.window else table.dataset.stored_type(column.column)
            )
            if getattr(column, "type", "") is None and stored not in (None, pa.null()):
                column = column._replace(type=type_name(stored))  # type: ignore[call-arg]
            of_numbers = table.dataset.type_of(column.column) == "number"
            yield column_record(column, figures, of_numbers)

    each, quantiles = EachColumn(table, options.column), options.view_as(commands.Stats).quantile
    saved = {"quantile": quantiles}
    if is_page(options.output):
        saved = {"quantile": quantiles or list(DEFAULT_QUANTILES)} if "stats" in figures else {}
        quantiles = to_draw(quantiles)
    if quantiles:
        arguments["quantiles"] = quantiles
    arguments |= {"columns": each.columns, "figures": figures, **options.accuracy()}
    return Query(
        Profile,
        arguments,
        each.columns,
        records,
        saved=saved,
        hidden=each.hidden,
        position=each.position,
        columnar=True,
    )
