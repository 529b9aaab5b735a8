"""A stored sketch's answer, in the JSON fields of the command that makes such sketches."""

import argparse
import math
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ... import sketches
from ...sketches.core.layouts import as_batch
from ...sketches.distinct.methods import DistinctSketch
from ...sketches.skew.exact import RowCount
from ...transforms import BipartitenessFn, ConnectedComponentsFn, FrequencyMomentFn
from ..errors import InputError, RowError, checking_parameters
from ..output.json_lines import Record
from ..output.text import datum, warn
from .items import convert
from .profile import profile_fields, profile_tables
from .top import top_table


def answers(sketch: Any, question: dict[str, Any], options: argparse.Namespace) -> list[Record]:
    """``question`` is what was saved with it; -k, --quantile and --item ask something else."""
    counts = {"rows": sketch.rows, "nulls": sketch.nulls}
    k = options.k or question.get("k") or 10
    if question.get("command") == "moment" or isinstance(
        sketch, (sketches.AMS, sketches.SampledMoment, RowCount)
    ):
        order = question.get(
            "order", getattr(sketch, "order", 1 if isinstance(sketch, RowCount) else 2)
        )
        moment = FrequencyMomentFn(order).answer(sketch)
        return [{"order": "inf" if order == math.inf else order, "moment": moment}]
    if isinstance(sketch, DistinctSketch):
        known = getattr(sketch, "rows_known", True)  # DataSketches' formats do not keep them
        return [(counts if known else dict.fromkeys(counts)) | {"distinct": sketch.estimate()}]
    if isinstance(sketch, sketches.MisraGries):
        if options.k or "threshold" not in question:
            return [counts | {"top": sketch.top(k)}]
        guarantee = question.get("guarantee", "no_false_negatives")
        with checking_parameters():
            return [counts | {"top": sketch.above(question["threshold"], guarantee=guarantee)}]
    if isinstance(sketch, sketches.TableProfile):
        sketch.k, sketch.quantiles = (
            options.k or sketch.k,
            tuple(options.quantile or sketch.quantiles),
        )
        found = [profile_fields(column, sketch.figures, False) for column in sketch.summary()]
        wordy = sketch.figures == ("stats",)  # `stats` leaves out the columns that have no numbers
        return [r for r in found if not (wordy and r["non_numeric"] and not r["quantiles"])]
    if isinstance(sketch, sketches.CountMin):
        items = [_item(text, question.get("type", "text")) for text in options.item or ()]
        return [
            {"item": i, "count": sketch.estimate(i)} for i in items or question.get("items", ())
        ] or [counts]
    return [_simple(sketch, counts, question, options)]


def warn_of_unanswered(records: list[Record], options: argparse.Namespace) -> None:
    asked = (
        ("-k", options.k, "top", "top or profile"),
        ("--quantile", options.quantile, "quantiles", "stats or profile"),
        ("--item", options.item, "item", "frequency"),
    )
    for flag, value, field, commands in asked:
        if value and records and not any(field in record for record in records):
            warn(f"{flag} has no answer here; it needs a sketch from {commands}")


def tables_of(records: list[Record], quantiles: Sequence[float] | None) -> list[list[Record]]:
    profiles = [r for r in records if "repeat_rate" in r or "non_numeric" in r]
    tops = [r for r in records if "top" in r and "repeat_rate" not in r]
    taken = set(map(id, [*profiles, *tops]))
    rest = [
        r | ({"item": datum(r["item"])} if "item" in r else {})
        for r in records
        if id(r) not in taken
    ]
    return [*profile_tables(profiles, quantiles), top_table(tops, None), rest]


def _simple(sketch: Any, counts: Record, question: Record, options: argparse.Namespace) -> Record:
    if isinstance(sketch, sketches.MorrisCounter):
        return {"count": sketch.estimate()}
    if isinstance(sketch, sketches.RepeatSample):
        return counts | {"fraction": sketch.estimate()}
    if isinstance(sketch, sketches.RunningMoments):
        return counts | sketch.summary()._asdict()
    if isinstance(sketch, sketches.KLL):
        return counts | {"quantiles": sketch.quantiles(*filter(None, [options.quantile]))}
    if isinstance(sketch, sketches.BloomFilter):
        return counts | {"false_positive_rate": sketch.false_positive_rate()}
    if isinstance(sketch, sketches.Reservoir):
        return counts | {"sample": sketch.sample()}
    if isinstance(sketch, sketches.SpanningForest):
        if question.get("command") == "graph bipartite":
            sides = BipartitenessFn().answer(sketch)
            return {"bipartite": sides.bipartite, "odd_cycle": sides.odd_cycle}
        found = ConnectedComponentsFn().answer(sketch)
        found = found.with_vertices(max(found.vertices, question.get("vertices") or 0))
        return {"vertices": found.vertices, "components": found.count, "connected": found.connected}
    return counts


def _item(text: str, kind: str) -> Any:
    try:
        return as_batch(convert(pa.array([text]), "--item", kind, ())).value(0)
    except RowError as fault:
        raise InputError(fault.cause) from fault
