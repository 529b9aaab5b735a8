"""`floods`: the windows of a log in which the second moment jumps, and the sources behind it.

Twice as many clients double F2, but one client with a hundred times its usual requests adds ten
thousand times its usual share. So F2 tells a flood from a busy hour, which a count of rows cannot.
Each window is held against the median window, so fewer than half of them may be flooded.
"""

import math
import statistics
from typing import Any, NamedTuple

import apache_beam as beam

from ...sketches import Estimate, HeavyHitter
from ...sketches.core._hashing import encode_value
from ...transforms import FrequencyMoment, HeavyHitters
from ..job import Job, job
from ..output.json_lines import Record
from ..output.report import Report
from ..output.text import datum, figure, warn
from ..reading.streams import is_topic
from .each_column import one_or_all

_FEWEST_WINDOWS = 3
_FEWEST_WATCHED = 20
"""A source outside a window's top is taken to have had as many rows as the last one in it."""


class _Traffic(NamedTuple):
    labels: Record
    moment: Estimate
    top: list[HeavyHitter]


class _MomentAndTop:
    class PerKey(beam.PTransform):
        """Two results for each key, from one pass: an ``Estimate`` and a list of sources."""

        def __init__(self, by: list[str], column: Any, k: int, **accuracy: Any) -> None:
            super().__init__()
            self._moment = FrequencyMoment.PerKey(order=2, by=by, column=column, **accuracy)
            self._top = HeavyHitters.PerKey(k, by=by, column=column)

        def expand(self, tables: beam.PCollection) -> beam.PCollection:
            # Untyped, because a schema's coder would turn exact integers into doubles.
            found = [
                tables
                | name >> question
                | f"Untyped{name}" >> beam.Map(tuple).with_output_types(object)
                for name, question in (("Moment", self._moment), ("Top", self._top))
            ]
            return found | beam.Flatten()


def floods(options: Any) -> int:
    options.column = options.column or ["client"]
    if not all(map(is_topic, options.inputs)):
        options.time_column = options.time_column or "time"
    return _floods(options)


@job
def _floods(job: Job) -> Report:
    options = job.options
    windows = _measure(job)
    series: dict[bytes, list[_Traffic]] = {}
    for window in windows:
        series.setdefault(encode_value(window.labels.get("key")), []).append(window)
    if short := sum(len(each) < _FEWEST_WINDOWS for each in series.values()):
        whose = f"{short:,} of the keys have" if job.by else "the input has"
        warn(f"{whose} too few windows to tell what is usual; try a shorter --window")

    records = [
        record for each in series.values() for record in _judge(each, options.factor, options.k)
    ]
    records.sort(key=lambda record: record["window"]["start"])
    shown = [record for record in records if record["flood"] or options.all]
    if records and not shown:
        return Report([], lambda: [[{"windows": len(records), "floods": 0}]])
    return Report(shown, lambda: [[_row(record) for record in shown]])


def _measure(job: Job) -> list[_Traffic]:
    options = job.options
    columns = job.resolve(options.column)
    arguments = {
        "column": one_or_all(columns),
        "k": max(options.k, _FEWEST_WATCHED),
        "error": options.error,
        "confidence": options.confidence,
        "seed": options.seed,
    }
    groups = job.summarise(_MomentAndTop, arguments, columns)
    windows = []
    # Groups are in order, so a window's two results are neighbours.
    for (labels, one), (_, other) in zip(groups[::2], groups[1::2], strict=True):
        moment, top = (other, one) if isinstance(one, list) else (one, other)
        windows.append(_Traffic(labels, moment, top))
    if any(window.labels["window"] is None for window in windows):
        warn(f'some rows have nothing in "{options.time_column}", and so are in no window')
    return [window for window in windows if window.labels["window"] is not None]


def _judge(windows: list[_Traffic], factor: float, k: int) -> list[Record]:
    """Flags a window only if its lower bound is ``factor`` times the median of the upper bounds."""
    usual = statistics.median_low(window.moment.value for window in windows)
    limit = factor * max(statistics.median_low(window.moment.upper for window in windows), 1)
    listed = [{encode_value(item): count.upper for item, count in w.top} for w in windows]
    unlisted = [min(counts.values(), default=0) for counts in listed]
    limits: dict[bytes, float] = {}

    def stands_out(source: HeavyHitter) -> bool:
        """Whether its own square has jumped by the factor, as an always busy source's has not."""
        name = encode_value(source.item)
        if name not in limits:
            counts = (each.get(name, rest) for each, rest in zip(listed, unlisted, strict=True))
            limits[name] = math.sqrt(factor) * statistics.median_low(counts)
        return source.count.lower >= limits[name]

    records = []
    for labels, moment, top in windows:
        flood = moment.lower >= limit
        sources = list(filter(stands_out, top))[:k] if flood else []
        records.append(
            {**labels, "flood": flood, "moment": moment, "usual": usual, "sources": sources}
        )
    return records


def _row(record: Record) -> Record:
    sources = (f"{datum(item)} ({figure(count.value)})" for item, count in record["sources"])
    return {**record, "sources": ", ".join(sources)}
