"""`verify pattern`: whether each group's values, in order, match a regular expression."""

import dataclasses

from ...sketches import Automaton
from ...transforms import MatchesPattern
from ..commands.pattern import Pattern
from ..errors import checking_parameters
from ..output.json_lines import Record
from ..output.report import Report, with_rows
from ..running.query import Input, Order, Query
from .columns import one_column


def pattern(options: Pattern, table: Input) -> Query:
    with checking_parameters():
        automaton = Automaton(options.pattern or "")
    column = one_column(table, options.column, table.resolve([options.time_column]))
    # Nulls count, so that no row and no group passes by being left out.
    arguments = {"pattern": automaton, "column": column, "skip_nulls": False}
    return Query(
        MatchesPattern,
        arguments,
        [column],
        lambda match: [dataclasses.asdict(match)],
        _report,
        order=Order.ROWS,
    )


def _report(records: list[Record]) -> Report:
    report = with_rows(lambda record: record | {"failed_at": record["failed_at"] or ""})(records)
    return report._replace(exit_code=0 if all(record["ok"] for record in records) else 1)
