"""Results as one HTML page that needs nothing else: no script, no font, no network."""

import itertools
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from ...sketches import Estimate
from ...sketches.core.estimate import exactly
from . import charts
from .json_lines import Record
from .tables import Rows, bounds_note, lay_out
from .text import datum, iso_time, printable

_MOST_SECTIONS, _MOST_ROWS = 60, 2_000


class Section(NamedTuple):
    heading: str
    charts: list[tuple[str, str]]
    """A caption and SVG for each."""


def page(title: str, records: Sequence[Record], tables: Sequence[Rows], key_heading: str) -> str:
    makers = itertools.chain(_time_lines(records), _hit_curves(records), _columns(records))
    sections = list(itertools.islice(makers, _MOST_SECTIONS + 1))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(
        files(__package__).joinpath("page.html").read_text("utf-8")
    ).render(
        title=printable(title),
        tables=[
            (lay_out(rows[:_MOST_ROWS], key_heading), len(rows[_MOST_ROWS:]))
            for rows in tables
            if rows
        ],
        note=bounds_note(tables),
        bad_rows=records[0].get("bad_rows") if records else None,
        sections=sections[:_MOST_SECTIONS],
        more_sections=len(sections) > _MOST_SECTIONS,
    )


def _name(record: Record, *fields: str) -> str:
    return " · ".join(datum(record[field]) for field in fields if field in record)


def _time_lines(records: Sequence[Record]) -> Iterator[Section]:
    """A chart for each figure of each column, with a line for each key."""
    found: dict[tuple[str, str], dict[str, list[tuple[Any, Estimate]]]] = {}
    for record in (record for record in records if record.get("window")):
        for figure, estimate in _figures(record):
            series = found.setdefault((_name(record, "column", "item"), figure), {})
            series.setdefault(_name(record, "key"), []).append(
                (record["window"]["start"], estimate)
            )
    for (column, figure), series in found.items():
        caption = "Each window, with its bounds as a band"
        if len(series) > charts.MOST_LINES:
            caption += f"; the first {charts.MOST_LINES} of {len(series):,} keys"
        chart = charts.lines(series, "window start (UTC)", figure)
        yield Section(f"{column}: {figure}" if column else figure, [(caption, chart)])


def _figures(record: Record) -> Iterator[tuple[str, Estimate]]:
    for name, value in record.items():
        if isinstance(value, Estimate) and name != "repeat_rate":
            yield name, value
    if median := (record.get("quantiles") or {}).get(0.5):
        yield "median", median
    if "top" in record and "distinct" not in record:
        yield "count of the top value", record["top"][0].count if record["top"] else exactly(0)


def _hit_curves(records: Sequence[Record]) -> Iterator[Section]:
    series: dict[str, list[tuple[int, Estimate]]] = {}
    for record in (record for record in records if record.get("hit_rate") and record["size"]):
        rate = record["hit_rate"]
        percent = Estimate(100 * rate.value, 100 * rate.lower, 100 * rate.upper, rate.confidence)
        series.setdefault(_name(record, "key"), []).append((record["size"], percent))
    if series:
        curves = {name: sorted(points) for name, points in series.items()}
        chart = charts.lines(curves, "cache size", "hit rate (%)", log_x=True)
        yield Section("Hit rate", [("Of a least-recently-used cache", chart)])


def _columns(records: Sequence[Record]) -> Iterator[Section]:
    for record in records:
        drawn = []
        if record.get("top"):
            drawn.append(
                (
                    "Most common values; a whisker spans each uncertain count",
                    charts.bars(record["top"]),
                )
            )
        if len(record.get("quantiles") or ()) > 1:
            drawn.append(
                (
                    "Distribution, with its bounds as a band",
                    charts.distribution(record["quantiles"]),
                )
            )
        if drawn:
            window = f" · {iso_time(record['window']['start'])}" if record.get("window") else ""
            yield Section(_name(record, "column", "key") + window, drawn)
