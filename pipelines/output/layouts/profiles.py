"""The records of `profile`, `distinct` and `stats`, and tables that fit 100 columns."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....sketches import DetailedProfile, HeavyHitter
from .. import plotted
from ..json_lines import Record
from ..text import datum, estimate_text, figure
from .common import leading
from .measures import in_full

_NUMERIC_FIELDS = ("mean", "variance", "min", "max", "quantiles", "non_numeric")
_DETAILS = (
    *("earliest", "latest", "time_quantiles", "empty", "min_length", "max_length", "mean_length"),
    *("zeros", "negatives", "histogram"),
)
_WIDTH, _GAP = 100, 2
_TOP_IN_OVERVIEW = 3
_LONGEST_ITEM, _LEAST_ROOM = 24, 24
_MEASURED_ROWS = 2_000
_OF_PROFILE, _OF_STATS = (0.5, 0.99), (0.25, 0.5, 0.75, 0.99)
"""The quantiles that each command shows when none is asked for."""


def column_record(column: Any, figures: Sequence[str], of_numbers: bool = False) -> Record:
    """Returns the fields of a column's profile that these figures fill."""
    names = ["column", "rows", "nulls", *(name for name in figures if name != "stats")]
    detailed = isinstance(column, DetailedProfile)
    if "stats" in figures and (of_numbers or column.quantiles or len(figures) == 1):
        names += ["sum", *_NUMERIC_FIELDS] if len(figures) == 1 else _NUMERIC_FIELDS
        column = column._replace(quantiles=column.quantiles or {})
    if detailed and len(figures) > 1:
        names += ["type", "null_fraction", "notes"]
        names += [name for name in _DETAILS if getattr(column, name) is not None]
    elif detailed and column.time_quantiles and not column.quantiles:
        times = {"min": column.earliest, "max": column.latest, "quantiles": column.time_quantiles}
        column = column._replace(**times, non_numeric=column.non_numeric - column.times)
    return {name: getattr(column, name) for name in names}


def columns_without_numbers(records: list[Record]) -> list[str]:
    """Returns the columns of `stats` that have words in some group, and numbers in none."""
    numeric = {record["column"] for record in records if record["quantiles"]}
    wordy = dict.fromkeys(record["column"] for record in records if np.any(record["non_numeric"]))
    return [column for column in wordy if column not in numeric]


def profile_tables(records: list[Record], quantiles: Sequence[float] | None) -> list[list[Record]]:
    numeric = [record for record in records if not _mostly_text(record)]
    numbers = _fitted(_numbers(numeric, quantiles, _OF_PROFILE))
    return [_overview(records), *numbers, *_fitted(_details(records))]


def stats_tables(records: list[Record], quantiles: Sequence[float] | None) -> list[list[Record]]:
    others = [record for record in records if "mean" not in record]
    return [_numbers(records, quantiles, _OF_STATS, counts=True), others]


def profile_facts(record: Record) -> list[str | None]:
    """Returns what a page says of a column, beside its charts."""
    nulls = f"{100 * record['null_fraction']:.3g}% null" if record["nulls"] else None
    distinct = f"{estimate_text(record['distinct'])} distinct" if record.get("distinct") else None
    return [record["type"], nulls, distinct, *record["notes"]]


def profile_plots(record: Record, quantiles: Sequence[float] | None) -> Iterator[plotted.Plotted]:
    yield from plotted.fields("distinct", "nulls")(record)
    if not _mostly_text(record):
        yield from plotted.quantiles(record, "quantiles", _shown(record, quantiles, _OF_PROFILE))


def stats_plots(record: Record, quantiles: Sequence[float] | None) -> Iterator[plotted.Plotted]:
    yield from plotted.quantiles(record, "quantiles", _shown(record, quantiles, _OF_STATS))
    if not quantiles:
        yield from plotted.fields("mean", "sum")(record)


def stats_curves(record: Record, quantiles: Sequence[float] | None) -> list[Record]:
    """Returns a column's record, with the quantiles to mark on its curve."""
    return [record | {"marked": list(_shown(record, quantiles, _OF_STATS))}]


def to_draw(quantiles: Sequence[float] | None) -> list[float]:
    """Returns the quantiles that were asked for, and enough others to draw the distribution."""
    return sorted({*(quantiles or ()), *(percent / 100 for percent in range(1, 100))})


def _shown(
    record: Record, asked: Sequence[float] | None, usual: Sequence[float]
) -> dict[float, Any]:
    """Returns the quantiles that were asked for, or else the usual ones."""
    found = record.get("quantiles") or {}
    return {q: found[q] for q in asked or usual if q in found} or found


def _mostly_text(record: Record) -> bool:
    """The mean of the few titles that are years would only mislead."""
    return 2 * (record.get("non_numeric") or 0) > record["rows"] - record["nulls"]


def _widths(rows: list[Record]) -> dict[str, int]:
    """Each column's, with the gap after it."""
    from ..tables import lay_out  # rich takes 50 ms to import

    headings, _, cells = lay_out(measured := rows[:_MEASURED_ROWS], ())
    names = dict.fromkeys(name for row in measured for name in row)
    columns = zip(headings, *cells, strict=True)
    return {n: max(map(len, column)) + _GAP for n, column in zip(names, columns, strict=True)}


def _fitted(rows: list[Record]) -> list[list[Record]]:
    """One table; or, if it is too wide, several that each begin with the key and the column."""
    if not rows or len(rows) > _MEASURED_ROWS:
        return [rows]
    widths, first = _widths(rows), leading(rows[0])
    room = _WIDTH + _GAP - sum(widths[name] for name in first)
    if room < _LEAST_ROOM:  # no split would fit
        return [rows]
    groups: list[list[str]] = [[]]
    for name in (name for name in widths if name not in first):
        if groups[-1] and sum(widths[each] for each in (*groups[-1], name)) > room:
            groups.append([])
        groups[-1].append(name)
    return [[leading(row, *names) for row in rows] for names in groups]


def _overview(records: list[Record]) -> list[Record]:
    rows = [leading(record, "type", "rows", "nulls", "distinct") for record in records]
    rows = [row | {"type": row["type"] or "unknown"} for row in rows]
    room = max(_WIDTH - sum(_widths(rows).values()), _LEAST_ROOM)
    return [
        row | {"most common": _briefly(record["top"], room)}
        for row, record in zip(rows, records, strict=True)
    ]


def _briefly(hitters: list[HeavyHitter], room: int) -> str:
    """The first few, without those whose counts are very uncertain."""
    shown: list[str] = []
    for item, count in hitters[:_TOP_IN_OVERVIEW]:
        if count.lower >= 0.75 * count.upper:
            bounds = " to ".join(dict.fromkeys([figure(count.lower), figure(count.upper)]))
            text, longest = datum(item), max(min(_LONGEST_ITEM, room - len(bounds) - 3), 8)
            if len(text) > longest:
                text = text[: longest - 3] + "..."
            shown.append(f"{text} ({bounds})")
    while len(shown) > 1 and len(", ".join(shown)) > room:
        shown.pop()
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
        row = leading(record, *(("rows", "nulls") if counts else ()))
        if record["mean"] is not None or not record["quantiles"]:
            if "sum" in record:
                lost = record["sum"] is None and record["mean"] is not None
                row["sum"] = "unknown" if lost else in_full(record["sum"])
            row["mean"] = record["mean"]
        if record["quantiles"]:
            if record["variance"] is not None:
                row["std dev"] = math.sqrt(record["variance"])
            row["min"] = record["min"]
            for q, each in _shown(record, quantiles, usual).items():
                row["median" if q == 0.5 else f"p{100 * q:g}"] = each
            row["max"] = record["max"]
        if record["non_numeric"]:
            row["not numbers"] = record["non_numeric"]
        rows.append(row)
    return rows


def _details(records: list[Record]) -> list[Record]:
    return [
        {
            **leading(record),
            "repeat rate": _fraction_of_pairs(record),
            "notes": "; ".join([*record["notes"], *_facts(record)]),
        }
        for record in records
    ]


def _facts(record: Record) -> list[str]:
    def span(least: Any, most: Any) -> str:
        return " to ".join(dict.fromkeys([least, most]))

    facts = []
    if record.get("earliest") is not None:
        facts.append(span(datum(record["earliest"]), datum(record["latest"])))
    elif "min_length" in record and record["type"] != "mixed":
        facts.append(f"length {span(figure(record['min_length']), figure(record['max_length']))}")
    counted = {"empty": "empty", "zeros": "zero", "negatives": "negative"}
    return facts + [f"{record[n]:,} {word}" for n, word in counted.items() if record.get(n)]


def _fraction_of_pairs(record: Record) -> str:
    """The repeat rate as the chance that two values drawn at random are equal."""
    pairs, rate = (record["rows"] - record["nulls"]) ** 2, record["repeat_rate"]
    percents = dict.fromkeys(f"{100 * bound / pairs:.3g}%" for bound in rate[1:3] if pairs)
    return " to ".join(percents)
