"""`top`: the most common or heaviest values of each column, all in one pass."""

import functools
from typing import Any

from ...sketches import MisraGries
from ...sketches.core.frame import Frame
from ...sketches.frequency.table_counters import TableCounters
from ...transforms import HeavyHittersFn, SketchFn
from ...transforms.core import combine
from ..checks import check_weights
from ..job import WINDOW, Job, job
from ..output.report import Report
from ..output.text import datum, warn

Record = dict[str, Any]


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
                "nulls": table.rows - sketch.rows + sketch.nulls,
                "top": self._hitters.answer(sketch),
            }
            for name, sketch in table.sketches.items()
        ]

    def _values(self, frame: Frame) -> Frame:
        return frame


class _EachColumn:
    class Globally(combine.Globally):
        fn_type = _EachColumnFn

    class PerKey(combine.PerKey):
        fn_type = _EachColumnFn


@job
def top(job: Job) -> Report:
    options = job.options
    weight = None if options.weight is None else job.dataset.resolve(options.weight)
    weights = [] if weight is None else [weight]
    columns, hidden = _columns(job, {*job.by, *weights})
    question = {name: getattr(options, name) for name in ("k", "threshold", "guarantee", "error")}
    groups = job.summarise(
        _EachColumn,
        {"columns": columns, "weight": weight, **question},
        columns and [*columns, *weights],
        [functools.partial(check_weights, name) for name in weights],
    )
    place = {name: number for number, name in enumerate(columns or job.dataset.columns)}
    records = [
        {**labels, **record}
        for labels, found in groups
        for record in sorted(found, key=lambda r: (place.get(r["column"], len(place)), r["column"]))
        if record["column"] not in hidden
    ]
    return Report(records, lambda: [_table(records, options.threshold)])


def _columns(job: Job, used: set[str]) -> tuple[list[str] | None, set[str]]:
    """The columns to count, or None for all that turn up, and those to leave out of the report."""
    dataset = job.dataset
    if job.options.column:
        return job.resolve(job.options.column), set()
    if dataset.open_ended:
        return None, {WINDOW, *used}
    if not dataset.columns:
        warn(f"{dataset.name} is empty")
    unused = [name for name in dataset.columns if name not in used]
    return unused or dataset.columns or ["line"], set()


def _table(records: list[Record], threshold: float | None) -> list[Record]:
    rows = []
    for record in records:
        leading = {name: record[name] for name in ("window", "key", "column") if name in record}
        rows += [{**leading, "item": datum(item), "count": count} for item, count in record["top"]]
        if threshold and not record["top"] and record["rows"] > record["nulls"]:
            rows.append({**leading, "item": f"(none found above {100 * threshold:g}%)"})
    return rows
