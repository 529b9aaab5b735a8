"""`top`: the most common or heaviest values of each column, all in one pass."""

import functools
from typing import Any

from ...sketches import MisraGries
from ...sketches.core.frame import Frame
from ...sketches.frequency.table_counters import TableCounters
from ...transforms import HeavyHittersFn
from ...transforms.core import combine
from ...transforms.core.combine_fn import SketchFn
from ..checks import check_weights
from ..job import Job, job
from ..output.json_lines import Record
from ..output.report import Report
from ..output.text import datum
from .each_column import EachColumn, leading


class _EachColumnFn(SketchFn):
    """Puts the question of a ``HeavyHittersFn`` to each column, and gives a record for each."""

    def __init__(self, columns: list[str] | None, weight: str | None, **question: Any) -> None:
        self._hitters = HeavyHittersFn(**question)
        empty = self._hitters.create_accumulator()
        assert isinstance(empty, MisraGries)
        super().__init__(TableCounters(columns=columns, weight=weight, counters=empty.counters))

    def answer(self, table: TableCounters) -> list[Record]:
        return [
            {
                "column": name,
                "rows": table.rows,
                "nulls": table.rows - each.rows + each.nulls,
                "top": self._hitters.answer(each),
            }
            for name, each in table.sketches.items()
        ]

    def _values(self, frame: Frame) -> Frame:
        return frame


class _EachColumn:
    class Globally(combine.Globally):
        _fn_type = _EachColumnFn

    class PerKey(combine.PerKey):
        _fn_type = _EachColumnFn


@job
def top(job: Job) -> Report:
    options = job.options
    weight = None if options.weight is None else job.dataset.resolve(options.weight)
    weights = [] if weight is None else [weight]
    each = EachColumn(job, weights)
    columns = each.columns
    question = {name: getattr(options, name) for name in ("k", "threshold", "guarantee", "error")}
    groups = job.summarise(
        _EachColumn,
        {"columns": columns, "weight": weight, **question},
        columns and [*columns, *weights],
        [functools.partial(check_weights, name) for name in weights],
        saved={"hidden": each.hidden, "weight": weight},
    )
    records = [{**labels, **record} for labels, found in groups for record in each.arrange(found)]
    return Report(records, lambda: [top_table(records, options.threshold)])


def top_table(records: list[Record], threshold: float | None) -> list[Record]:
    rows = []
    for record in records:
        start = leading(record)
        rows += [{**start, "item": datum(item), "count": count} for item, count in record["top"]]
        if threshold and not record["top"] and record["rows"] > record["nulls"]:
            rows.append({**start, "item": f"(none found above {100 * threshold:g}%)"})
    return rows
