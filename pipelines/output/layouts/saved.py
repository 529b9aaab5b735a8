"""The layout in which `merge` and `inspect` show the answer of each kind of sketch."""

import dataclasses
import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

from .... import sketches
from ....sketches.patterns.tracing import TracingAutomaton
from ....sketches.skew.exact import ExactCount, RowCount
from ....sketches.tables.profile import FIGURES
from ....sketches.verification.fingerprint import FingerprintPair
from .. import plotted
from ..json_lines import Record
from . import graphs, measures, profiles, summaries, verdicts
from .common import counts_of, leading

_Records = Callable[[Any, Any, Record], list[Record]]
_Quantiles = Sequence[float] | None
_Tables = Callable[[list[Record], _Quantiles], list[list[Record]]]
_Plots = Callable[[Record, _Quantiles], Iterable[plotted.Plotted]]


class Layout(NamedTuple):
    """How one kind of answer is shown."""

    records: _Records
    """From an answer, its sketch and the question."""
    tables: _Tables = lambda records, _: [records]
    """From the records of all groups, and the quantiles that are asked for."""
    left_out: Callable[[list[Record]], Collection[str]] = lambda _: ()
    """The columns that are not shown, given the records of all groups."""
    verdict: bool = False
    """Whether the exit code is 1 unless every record is ``ok``."""
    unnest: str | None = None
    facts: Callable[[Record], Sequence[str | None]] = lambda _: ()
    charted: Callable[[Record, _Quantiles], Iterable[Record]] = lambda record, _: [record]
    plots: _Plots = lambda record, _: plotted.estimates(record)
    """These four are as in a ``Report``. The last two also take those quantiles."""


def layout_of(sketch: sketches.Sketch, command: str | None) -> Layout:
    """Returns the layout for a sketch that ``command`` saved, or None did."""
    if isinstance(sketch, sketches.TableProfile):
        return _of_figures(sketch.figures)
    return _BY_COMMAND.get(command) or _BY_KIND.get(type(sketch), _COUNTS)


def _rows(row: Callable[[Record], Record]) -> _Tables:
    return lambda records, _: [list(map(row, records))]


def _fields(*names: str) -> _Plots:
    return lambda record, _: plotted.fields(*names)(record)


def _named(field: str) -> _Records:
    return lambda answer, *_: [{field: answer}]


def _counted(field: str) -> _Records:
    return lambda answer, sketch, _: [counts_of(sketch) | {field: answer}]


def _distinct(answer: Any, sketch: Any, _: Record) -> list[Record]:
    counts = counts_of(sketch)
    known = getattr(sketch, "rows_known", True)  # DataSketches' formats do not keep them
    return [(counts if known else dict.fromkeys(counts)) | {"distinct": answer}]


def _moment(answer: Any, sketch: Any, question: Record) -> list[Record]:
    own = getattr(sketch, "order", 1 if isinstance(sketch, RowCount) else 2)  # of a lone sketch
    return summaries.moment_records(question.get("order", own), answer)


def _items(answer: Any, sketch: Any, _: Record) -> list[Record]:
    return [counts_of(sketch)] if answer is sketch else [each._asdict() for each in answer]


def _verdict(records: _Records, row: Callable[[Record], Record]) -> Layout:
    return Layout(records, _rows(lambda each: leading(each, "file") | row(each)), verdict=True)


@functools.cache
def _of_figures(figures: tuple[str, ...]) -> Layout:
    layout = Layout(lambda found, *_: [profiles.column_record(each, figures) for each in found])
    if "stats" not in figures:
        return layout._replace(
            plots=lambda record, _: [*plotted.estimates(record), *plotted.top_values(record)]
        )
    if len(figures) == 1:
        layout = layout._replace(charted=profiles.stats_curves, plots=profiles.stats_plots)
        return layout._replace(
            tables=profiles.stats_tables, left_out=profiles.columns_without_numbers
        )
    tables = profiles.profile_tables if len(figures) == len(FIGURES) else profiles.stats_tables
    return layout._replace(
        tables=tables, facts=profiles.profile_facts, plots=profiles.profile_plots
    )


_NUMBERING_ROW = functools.partial(verdicts.numbering_row, question="ok")
_MISSING = _verdict(
    lambda found, sketch, _: [verdicts.missing_record(found, sketch)], _NUMBERING_ROW
)
_SAMPLED_ROWS = _rows(summaries.sampled_row)

_COUNTS = Layout(lambda _, sketch, __: [counts_of(sketch)])
FLOODS = _COUNTS._replace(
    tables=_rows(summaries.flood_row),
    charted=lambda record, _: summaries.flood_sources(record),
    plots=lambda record, _: summaries.flood_plots(record),
)
_BY_COMMAND: dict[str | None, Layout] = {
    "moment": Layout(_moment),
    "sample": Layout(lambda rows, *_: rows, _SAMPLED_ROWS),
    "graph bipartite": Layout(
        lambda found, *_: graphs.sides_records(found), _rows(graphs.cycle_row)
    ),
    "verify permutation": _verdict(
        lambda found, *_: [verdicts.permutation_record(found)], _NUMBERING_ROW
    ),
    "verify missing": _MISSING,
    "verify distinct": _MISSING,
}
_BY_KINDS: dict[tuple[type, ...], Layout] = {
    (sketches.HyperLogLog, sketches.LogLog, sketches.MinHash): Layout(_distinct),
    (sketches.Measures,): Layout(
        lambda row, *_: [row],
        lambda found, _: measures.measures_table(found),
        charted=lambda record, _: measures.measure_records(record),
        plots=lambda record, _: measures.measure_plots(record),
    ),
    (sketches.ExactSum, sketches.Extreme, ExactCount): Layout(
        _counted("value"), plots=_fields("value")
    ),
    (sketches.SlidingHyperLogLog,): Layout(_named("distinct")),
    (sketches.MorrisCounter, sketches.DGIM): Layout(_named("count")),
    (RowCount, sketches.AMS, sketches.SampledMoment): Layout(_moment),
    (sketches.MisraGries,): Layout(
        _counted("top"),
        lambda found, _: [summaries.top_table(found)],
        unnest="top",
        plots=lambda record, _: plotted.top_values(record),
    ),
    (sketches.CountMin,): Layout(_items, _rows(summaries.item_row)),
    (sketches.KLL, sketches.ExponentialHistogram): Layout(
        _counted("quantiles"),
        _rows(summaries.quantile_row),
        plots=lambda record, _: plotted.quantiles(record, "quantiles", record["quantiles"]),
    ),
    (sketches.RunningMoments,): Layout(
        lambda found, each, _: [counts_of(each) | found._asdict()], plots=_fields("mean")
    ),
    (sketches.Reservoir,): Layout(_counted("sample"), _SAMPLED_ROWS),
    (sketches.Signatures,): Layout(
        lambda found, *_: [{n: getattr(found, n) for n in ("documents", "clusters", "duplicates")}]
    ),
    (sketches.RepeatSample,): Layout(_counted("fraction")),
    (sketches.BloomFilter,): Layout(
        lambda bloom, *_: [counts_of(bloom) | {"false_positive_rate": bloom.false_positive_rate()}]
    ),
    (sketches.LRUStack,): Layout(
        lambda curve, _, question: summaries.cache_records(curve, question.get("size", ())),
        plots=_fields(),
    ),
    (sketches.SpanningForest,): Layout(
        lambda found, *_: graphs.components_records(found), plots=_fields("components")
    ),
    (sketches.GreedyMatcher, sketches.LocalRatioMatcher, sketches.WeightClassMatcher): Layout(
        lambda found, *_: graphs.matching_records(found),
        _rows(graphs.matching_row),
        plots=_fields("weight"),
    ),
    (TracingAutomaton,): Layout(
        lambda match, *_: [dataclasses.asdict(match)], _rows(verdicts.pattern_row), verdict=True
    ),
    (FingerprintPair,): _verdict(
        lambda found, _, question: [verdicts.equality_record(found, question)],
        verdicts.equality_row,
    ),
}
_BY_KIND = {kind: layout for kinds, layout in _BY_KINDS.items() for kind in kinds}
