"""Results as one HTML page that needs nothing else: no script, no font, no network."""

from importlib.resources import files

import jinja2

from .json_lines import Record
from .report import Report
from .sections import heading_of, sections_of
from .tables import Marked, Rows, bounds_note, lay_out
from .text import printable

_MOST_ROWS = 2_000
_ROWS_IN_SIGHT = 20
_VERDICTS = ("ok", "equal", "permutation", "only one is missing", "all distinct", "bipartite")
_ALARMS = {"drift": "YES", "result": "FAIL"} | dict.fromkeys(_VERDICTS, "no")
"""For each heading, the cell that stands out."""


def _is_alarm(row: Record) -> bool:
    return any(
        ("no" if row[heading] is False else row[heading]) == _ALARMS[heading]
        for heading in _ALARMS.keys() & row.keys()
    )


def _alarms_first(rows: Rows) -> tuple[Rows, str]:
    """Returns a long table with its alarms at the top, and a sentence that counts them."""
    if len(rows) <= _ROWS_IN_SIGHT or not (count := sum(map(_is_alarm, rows))):
        return rows, ""
    sentence = f"Rows marked in red come first: {count:,} of {len(rows):,}."
    return sorted(rows, key=_is_alarm, reverse=True), sentence


def page(title: str, report: Report) -> str:
    tables = report.tables(list(report.records or ()))
    sections, more_sections = sections_of(report)
    numbers = {section.heading: number for number, section in enumerate(sections, 1)}
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda n: files(__package__).joinpath(n).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["marked"] = lambda cell: isinstance(cell, Marked)
    return environment.get_template("page.html").render(
        title=printable(title),
        tables=[
            (
                lay_out(rows[:_MOST_ROWS], report.by),
                [numbers.get(heading_of(row)) for row in rows[:_MOST_ROWS]],
                len(rows[_MOST_ROWS:]),
                reordered,
            )
            for rows, reordered in map(_alarms_first, tables)
            if rows
        ],
        alarms=_ALARMS,
        caption=printable(report.caption),
        note=bounds_note(tables),
        bad_rows=report.records[0].get("bad_rows") if report.records else None,
        sections=sections,
        more_sections=more_sections,
    )
