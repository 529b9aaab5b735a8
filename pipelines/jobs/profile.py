"""`profile`, and its parts: `distinct` and `stats`."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...sketches import (
    KLL,
    ColumnProfile,
    HeavyHitter,
    HyperLogLog,
    LogLog,
    MinHash,
    RunningMoments,
    TableProfile,
)
from ...sketches.profile import FIGURES
from ...sources import InputError
from ...transforms import Profile
from ..commands import profile as commands
from ..output.json_lines import Record
from ..output.report import Report, is_page
from ..output.text import datum, figure
from ..running.query import Input, Query, SavedAnswer
from .columns import EachColumn, counts_of, leading

_NUMERIC_FIELDS = ("mean", "variance", "min", "max", "quantiles", "non_numeric")
_PERCENTILES = [percent / 100 for percent in range(1, 100)]
_TOP_IN_OVERVIEW = 3
_LONGEST_ITEM_IN_OVERVIEW = 24


def profile(options: commands.Profile, table: Input) -> Query:
    def report(records: list[Record]) -> Report:
        return Report(records, lambda shown: _tables(shown, options.quantile))

    query = _query(options, table, FIGURES, k=options.k, method=options.method)
    return dataclasses.replace(query, report=report, saved={"k": options.k})


def distinct(options: commands.Distinct, table: Input) -> Query:
    return _query(options, table, ["distinct"], k=1, method=options.method)


def stats(options: commands.Stats, table: Input) -> Query:
    def report(records: list[Record]) -> Report:
        wordy = _without_numbers(records)
        if wordy and (options.column or not any(record["quantiles"] for record in records)):
            raise InputError(
                f'column "{wordy[0]}" of {table.dataset.name} is not numbers; if it has some, '
                f"pass --type {wordy[0]}=number"
            )
        left_out = set(wordy)
        records = [record for record in records if record["column"] not in left_out]
        return Report(records, lambda shown: _tables(shown, options.quantile))

    return dataclasses.replace(_query(options, table, ["stats"], k=1), report=report)


def _without_numbers(records: list[Record]) -> list[str]:
    """The columns of `stats` that have words in some group, and numbers in none."""
    stats = [record for record in records if "non_numeric" in record and "distinct" not in record]
    numeric = {record["column"] for record in stats if record["quantiles"]}
    wordy = dict.fromkeys(record["column"] for record in stats if np.any(record["non_numeric"]))
    return [column for column in wordy if column not in numeric]


def _query(
    options: commands.EachColumn, table: Input, figures: Sequence[str], **arguments: Any
) -> Query:
    def records(found: list[ColumnProfile]) -> Iterator[Record]:
        for column in each.arrange(found):
            yield _fields(column, figures, table.dataset.type_of(column.column) == "number")

    each, quantiles = EachColumn(table, options.column), options.view_as(commands.Stats).quantile
    if is_page(options.output):  # enough to draw the distribution
        quantiles = sorted({*(quantiles or ()), *_PERCENTILES})
    if quantiles:
        arguments["quantiles"] = quantiles
    arguments |= {"columns": each.columns, "figures": figures, **options.accuracy()}
    return Query(
        Profile,
        arguments,
        each.columns,
        records,
        hidden=each.hidden,
        position=each.position,
        columnar=True,
    )


def _fields(column: ColumnProfile, figures: Sequence[str], of_numbers: bool) -> Record:
    names = ["column", "rows", "nulls", *(name for name in figures if name != "stats")]
    if "stats" in figures and (of_numbers or column.quantiles or len(figures) == 1):
        names += _NUMERIC_FIELDS
        column = column._replace(quantiles=column.quantiles or {})
    return {name: getattr(column, name) for name in names}


def _tables(records: list[Record], quantiles: Sequence[float] | None) -> list[list[Record]]:
    """For the records of `profile`, or of `stats`."""
    if all("repeat_rate" in record for record in records):
        return [_overview(records), _numbers(records, quantiles, (0.5, 0.99))]
    return [_numbers(records, quantiles, (0.25, 0.5, 0.75, 0.99), counts=True)]


def _overview(records: list[Record]) -> list[Record]:
    return [
        {
            **leading(record, "rows", "nulls", "distinct"),
            "repeat rate": _fraction_of_pairs(record),
            "most common": _briefly(record["top"]),
        }
        for record in records
    ]


def _fraction_of_pairs(record: Record) -> str:
    """The repeat rate as the chance that two values drawn at random are equal."""
    pairs, rate = (record["rows"] - record["nulls"]) ** 2, record["repeat_rate"]
    percents = dict.fromkeys(f"{100 * bound / pairs:.3g}%" for bound in rate[1:3] if pairs)
    return " to ".join(percents)


def _briefly(hitters: list[HeavyHitter]) -> str:
    """The first few, without those whose counts are very uncertain."""
    shown = []
    for item, count in hitters[:_TOP_IN_OVERVIEW]:
        if count.lower >= 0.75 * count.upper:
            text = datum(item)
            if len(text) > _LONGEST_ITEM_IN_OVERVIEW:
                text = text[: _LONGEST_ITEM_IN_OVERVIEW - 3] + "..."
            bounds = dict.fromkeys([figure(count.lower), figure(count.upper)])
            shown.append(f"{text} ({' to '.join(bounds)})")
    return ", ".join(shown) or ("none stands out" if hitters else "")


def _numbers(
    records: list[Record],
    quantiles: Sequence[float] | None,
    usual: Sequence[float],
    *,
    counts: bool = False,
) -> list[Record]:
    rows = []
    for record in (record for record in records if "mean" in record):
        row = leading(record, *(("rows", "nulls") if counts else ()), "mean")
        if record["quantiles"]:
            row |= {"std dev": math.sqrt(record["variance"]), "min": record["min"]}
            for q in (
                quantiles or [q for q in usual if q in record["quantiles"]] or record["quantiles"]
            ):
                row["median" if q == 0.5 else f"p{100 * q:g}"] = record["quantiles"][q]
            row["max"] = record["max"]
        if record["non_numeric"]:
            row["not numbers"] = record["non_numeric"]
        rows.append(row)
    return rows


def _of_profile(sketch: TableProfile, question: Record) -> list[Record]:
    sketch.k, sketch.quantiles = (
        question.get("k", sketch.k),
        tuple(question.get("quantile", sketch.quantiles)),
    )
    return [_fields(column, sketch.figures, False) for column in sketch.summary()]


def _of_distinct(sketch: Any, _: Record) -> list[Record]:
    counts = counts_of(sketch)
    known = getattr(sketch, "rows_known", True)  # DataSketches' formats do not keep them
    return [(counts if known else dict.fromkeys(counts)) | {"distinct": sketch.estimate()}]


def _of_quantiles(sketch: KLL, question: Record) -> list[Record]:
    asked = question.get("quantile")
    return [
        counts_of(sketch) | {"quantiles": sketch.quantiles(asked) if asked else sketch.quantiles()}
    ]


def _saved_tables(records: list[Record], question: Record) -> list[list[Record]]:
    known = [record for record in records if "repeat_rate" in record or "non_numeric" in record]
    others = [r for r in records if "repeat_rate" not in r and "non_numeric" not in r]
    return [*_tables(known, question.get("quantile")), others]


SAVED = {
    TableProfile: SavedAnswer(_of_profile, _saved_tables, _without_numbers),
    KLL: SavedAnswer(_of_quantiles),
    RunningMoments: SavedAnswer(lambda each, _: [counts_of(each) | each.summary()._asdict()]),
    **dict.fromkeys((HyperLogLog, LogLog, MinHash), SavedAnswer(_of_distinct)),
}
