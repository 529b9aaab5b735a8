"""`profile`, and its parts: `distinct` and `stats`."""

import math
from collections.abc import Sequence

from ...sketches import ColumnProfile, HeavyHitter
from ...sketches.profile import FIGURES
from ...transforms import Profile
from ..errors import InputError
from ..job import Job, job
from ..output.json_lines import Record
from ..output.report import Report, is_page
from ..output.text import datum, figure
from .each_column import EachColumn, leading

_NUMERIC_FIELDS = ("mean", "variance", "min", "max", "quantiles", "non_numeric")
_PERCENTILES = [percent / 100 for percent in range(1, 100)]
_TOP_IN_OVERVIEW = 3
_LONGEST_ITEM_IN_OVERVIEW = 24


@job
def profile(job: Job) -> Report:
    records = _records(job, FIGURES)
    return Report(records, lambda: profile_tables(records, job.options.quantile))


@job
def distinct(job: Job) -> Report:
    return Report(_records(job, ["distinct"]))


@job
def stats(job: Job) -> Report:
    records = _records(job, ["stats"])
    numeric = {record["column"] for record in records if record["quantiles"]}
    wordy = {record["column"] for record in records if record["non_numeric"]} - numeric
    for record in records if job.options.column or not numeric else ():
        if record["column"] in wordy:
            raise InputError(
                f'column "{record["column"]}" of {job.dataset.name} is not numbers; if it has '
                f"some, pass --type {record['column']}=number"
            )
    records = [record for record in records if record["column"] not in wordy]
    return Report(records, lambda: profile_tables(records, job.options.quantile))


def _records(job: Job, figures: Sequence[str]) -> list[Record]:
    options, dataset = job.options, job.dataset
    each = EachColumn(job)
    arguments = {
        "columns": each.columns,
        "figures": figures,
        "error": options.error,
        "confidence": options.confidence,
        "seed": options.seed,
        "k": getattr(options, "k", 1),
    }
    for name, flag in (("quantiles", "quantile"), ("method", "method")):
        if getattr(options, flag, None):
            arguments[name] = getattr(options, flag)
    if is_page(options.output):  # enough to draw the distribution
        arguments["quantiles"] = sorted({*arguments.get("quantiles", ()), *_PERCENTILES})
    return [
        record
        for labels, found in job.summarise(
            Profile, arguments, each.columns, saved={"hidden": each.hidden}
        )
        for record in each.arrange(
            {
                **labels,
                **profile_fields(column, figures, dataset.type_of(column.column) == "number"),
            }
            for column in found
        )
    ]


def profile_fields(column: ColumnProfile, figures: Sequence[str], of_numbers: bool) -> Record:
    names = ["column", "rows", "nulls", *(name for name in figures if name != "stats")]
    if "stats" in figures and (of_numbers or column.quantiles or len(figures) == 1):
        names += _NUMERIC_FIELDS
        column = column._replace(quantiles=column.quantiles or {})
    return {name: getattr(column, name) for name in names}


def profile_tables(records: list[Record], quantiles: Sequence[float] | None) -> list[list[Record]]:
    """For the records of `profile`, or of `stats`."""
    if all("repeat_rate" in record for record in records):
        return [_overview(records), _numbers(records, quantiles, (0.5, 0.99))]
    return [_numbers(records, quantiles, (0.25, 0.5, 0.75, 0.99), counts=True)]


def _overview(records: list[Record]) -> list[Record]:
    return [
        {
            **leading(record, "rows", "nulls", "distinct"),
            "repeat rate": _share_of_pairs(record),
            "most common": _briefly(record["top"]),
        }
        for record in records
    ]


def _share_of_pairs(record: Record) -> str:
    """The repeat rate as the chance that two values drawn at random are equal."""
    pairs, rate = (record["rows"] - record["nulls"]) ** 2, record["repeat_rate"]
    shares = dict.fromkeys(f"{100 * bound / pairs:.3g}%" for bound in rate[1:3] if pairs)
    return " to ".join(shares)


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
