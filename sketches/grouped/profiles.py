"""The profiles of many groups that are still rows."""

from collections.abc import Sequence
from typing import Any

from ..core.sketch import absorb_runs
from ..numeric.moments import Moments
from ..numeric.sums import plain_sum
from ..tables.profile import TableProfile
from ..tables.profiling.results import ColumnProfile
from .details import detailed
from .exact import Answers, GroupedColumn, GroupedRows


def profiles(
    groups: GroupedRows, like: TableProfile, *, details: bool, day_first: bool | None
) -> Answers:
    answers: Answers = []
    for name in like.columns or groups.frame.names:
        column = groups.column(name)
        usual = _usual(name, column, like)
        answers += detailed(column, usual, like.quantiles, day_first) if details else usual
    return answers


def add_distinct(sketches: Sequence[TableProfile], groups: GroupedRows) -> None:
    """Gives each group's rows to its profile, which only counts named columns' distinct values."""
    for name in sketches[0].columns or ():
        columns = [sketch._column(name) for sketch in sketches]
        counters = [column.of_values["distinct"] for column in columns]
        absorb_runs(counters, groups.frame.column(name), groups.bounds)
        for column, counter in zip(columns, counters, strict=True):
            column.values = counter.rows - counter.nulls
    for sketch, size in zip(sketches, groups.sizes.tolist(), strict=True):
        sketch.rows += size


def _usual(name: str, column: GroupedColumn, like: TableProfile) -> Answers:
    sketches, sizes = like._empty_sketches().of_values, column.groups.sizes
    figures: dict[str, Any] = {}
    if "distinct" in sketches:
        figures["distinct"] = column.distinct(sketches["distinct"])
    if "top" in sketches:
        figures["top"] = column.top(like.k)
    if "repeat_rate" in sketches:
        figures["repeat_rate"] = column.second_moment(sketches["repeat_rate"])
    present = column.count_values()
    profile = ColumnProfile(name, sizes, sizes - present, **figures)  # type: ignore[arg-type]
    if "stats" not in like.figures:
        return [(None, [profile])]
    answers: Answers = []
    others: Any = present
    if not column.batch.no_numbers:
        found = column.moments()
        others = present - found.count
        numeric: dict[str, Any] = dict(zip(Moments._fields[2:], found[2:], strict=True))
        numeric |= {"quantiles": column.quantiles(like.quantiles), "non_numeric": others}
        if not sketches:
            numeric["sum"] = column.sums(plain_sum)
        answers.append((others < present, [profile._replace(**numeric)]))
    return [*answers, (others == present, [profile._replace(non_numeric=others)])]
