"""The transforms as Beam YAML sees them: Rows in, Rows out. ``provider.yaml`` lists them.

Each takes the arguments of the Python transform, with ``group_by`` for ``by``.
``python -m beamsketch.transforms.yaml_rows`` prints the path of the provider file.
"""

import datetime as dt
import functools
import typing
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import apache_beam as beam
from apache_beam.utils.timestamp import Timestamp

from .. import transforms as t
from ..sketches.core.records import split_optional
from .inputs.fields import field
from .results.row_types import TEXT, nullable, row_type
from .sinks import ToRows
from .stored import extract_answer
from .yaml_measures import measures_of, result_types, text_results
from .yaml_summary import (
    Handled,
    Options,
    Summary,
    as_names,
    check_fields,
    column_type,
    field_type,
    input_fields,
    key_types,
    named_inputs,
    yaml_transform,
)

Names = Sequence[str] | str

_PROFILE_FIELDS = (
    *("column", "rows", "nulls"),
    *(f"distinct_{part}" for part in t.Estimate._fields),
    *("mean", "variance", "min", "max"),
)


def _vertex_type(rows: beam.PCollection, options: Options) -> Any:
    """Vertices keep their type if the fields of an edge's ends are named, and share one."""
    source, target = options.get("source"), options.get("target")
    if source is None or target is None or options.get("two_sided"):
        return TEXT
    kind = field_type(rows, source)
    return kind if kind == field_type(rows, target) else TEXT


def _quantiles_type(rows: beam.PCollection, options: Options) -> Any:
    """The quantiles of times are text, in ISO 8601."""
    kind, _ = split_optional(column_type(rows, options))
    timed = kind in (Timestamp, dt.datetime, dt.date, dt.time, dt.timedelta)
    return dict[float, Any] if timed else None


all_distinct = Summary(t.AllDistinct)
approximate_count = Summary(t.ApproximateCount, needs=None)
bipartiteness = Summary(t.Bipartiteness, needs=None, item=_vertex_type)
build_bloom_filter = Summary(t.BuildBloomFilter)
check_profile = Summary(t.CheckProfile, needs=None)
connected_components = Summary(t.ConnectedComponents, needs=None)
count_distinct = Summary(t.CountDistinct)
frequencies = Summary(t.Frequencies)
frequency_moment = Summary(t.FrequencyMoment)
heavy_hitters = Summary(t.HeavyHitters)
heavy_hitters_by_column = Summary(
    t.HeavyHittersByColumn, needs=None, kept=("column", "rows", "nulls", "top")
)
is_permutation = Summary(t.IsPermutation)
matches_pattern = Summary(t.MatchesPattern)
matching = Summary(t.Matching, needs=None, item=_vertex_type)
mean_variance = Summary(t.MeanVariance)
merge_sketches = functools.partial(Summary(t.MergeSketches), column="sketch")
missing_number = Summary(t.MissingNumber)
quantiles = Summary(t.Quantiles, item=lambda rows, options: TEXT, result=_quantiles_type)
repeat_fraction = Summary(t.RepeatFraction)
reuse_distance = Summary(t.ReuseDistance)
sketch_rows = Summary(t.SketchRows, needs=None)
sliding_distinct = Summary(t.SlidingDistinct)
weighted_matching = Summary(t.WeightedMatching, needs=None, item=_vertex_type)


@beam.ptransform_fn
def aggregate(
    rows: beam.PCollection, measures: Any = None, result: Any = None, **options: Any
) -> Any:
    """One row with all the ``measures``. Each has a ``type``, and that CombineFn's arguments.

    ``result`` maps the names of measures to the types of their fields.
    """
    made = measures_of(measures, rows)
    types = text_results(made) | result_types(result)
    summary = Summary(t.Aggregate, needs=None, result=lambda *_: types)
    return rows | "Measures" >> summary(measures=made, **options)


def profile(**options: Any) -> beam.PTransform:
    """A row for each field, with its distinct count and the figures of its numbers.

    With ``figures``, the rows have every field of a ``ColumnProfile``.
    """
    summary = Summary(t.Profile, needs=None, kept=() if "figures" in options else _PROFILE_FIELDS)
    return summary(**{"figures": ("distinct", "stats")} | options)


def reservoir_sample(**options: Any) -> beam.PTransform:
    """A random sample of ``size`` rows, or of that many values of ``column``."""
    if "column" in options:
        return Summary(t.ReservoirSample)(**options)
    whole_rows = Summary(t.ReservoirSample, needs=None, item=lambda rows, _: rows.element_type)
    options["key"] = _as_dict
    return whole_rows(**options)


def sliding_count(per_item: bool = False, **options: Any) -> beam.PTransform:
    """The sum of a field over the ``last`` rows or ``seconds``.

    With ``per_item`` the field holds lists, and there is a row for each item in the window.
    """
    if per_item and options.pop("group_by", None):
        raise ValueError("give group_by or per_item, not both")
    return _per_item(**options) if per_item else Summary(t.SlidingCount)(**options)


@yaml_transform
def _per_item(rows: beam.PCollection, handled: Handled, column: str, **options: Any) -> Any:
    check_fields(rows, options)
    lists, _ = split_optional(field_type(rows, column))
    counts = rows | handled(t.SlidingCount.PerItem(column=column, **options))
    return counts | ToRows(key={"item": next(iter(typing.get_args(lists)), TEXT)})


@yaml_transform
def drop_seen(rows: beam.PCollection, handled: Handled, **options: Any) -> Any:
    """The rows whose ``column`` has not been seen before."""
    return rows | handled(t.DropSeen(**options))


@yaml_transform
def near_duplicates(
    rows: beam.PCollection, handled: Handled, column: str, id: Names, **options: Any
) -> Any:
    """A row for each document that has a near copy. With ``against``, its ids are text."""
    check_fields(rows, {"column": column, "key": id})
    typed = isinstance(id, str) and not options.get("against")  # saved ids may be of any type
    find = t.NearDuplicates(column=column, id=id, **options).with_similarity()
    return rows | handled(find) | ToRows(item=field_type(rows, str(id)) if typed else TEXT)


@yaml_transform
def drop_near_duplicates(
    rows: beam.PCollection, handled: Handled, column: str, id: Names, **options: Any
) -> Any:
    """The rows, with only the least ``id`` of each cluster of near copies in ``column``."""
    check_fields(rows, {"column": column, "key": id})
    return rows | handled(t.DropNearDuplicates(column=column, id=id, **options))


@yaml_transform
def retention(
    rows: beam.PCollection, handled: Handled, column: Names, group_by: Names = (), **options: Any
) -> Any:
    """A row for each cohort and each later window, with how many came back."""
    check_fields(rows, options | {"column": column})
    keys, by = key_types(rows, as_names(group_by)), as_names(group_by) or None
    return rows | handled(t.Retention(column=column, by=by, **options)) | ToRows(key=keys or None)


@yaml_transform
def sample_by_key(rows: beam.PCollection, handled: Handled, **options: Any) -> Any:
    """All the rows of a ``fraction`` of the keys."""
    return rows | handled(t.SampleByKey(**options))


@yaml_transform
def compare_profiles(inputs: Any, handled: Handled, group_by: Names = (), **options: Any) -> Any:
    """A row for each field, with how it differs between the inputs ``old`` and ``new``."""
    old, new = named_inputs("CompareProfiles", inputs, "old", "new")
    keys, by = key_types(new, as_names(group_by)), as_names(group_by) or None
    return (old, new) | handled(t.CompareProfiles(by=by, **options)) | ToRows(key=keys or None)


@yaml_transform
def extract_result(
    rows: beam.PCollection,
    handled: Handled,
    column: str = "sketch",
    measures: Any = None,
    result: Any = None,
) -> Any:
    """Replaces a field of stored sketches with the fields of their estimates, or ``measures``.

    ``result`` maps the names of measures to the types of their fields.
    """
    if result is not None and measures is None:
        raise ValueError("result gives the types of measures, so it needs measures")
    field_type(rows, column)
    kept = {name: kind for name, kind in input_fields(rows).items() if name != column}
    names = list(kept)
    if measures is not None:
        question = t.AggregateFn(measures_of(measures))
        answer = beam.Map(_answered, tuple(names), column, question)
        hint = beam.typehints.KV[Any, question._result_type] if kept else question._result_type
        flatten = ToRows(key=kept or None, result=result_types(result))
        return rows | handled(answer.with_output_types(hint)) | flatten

    def extract(row: Any) -> beam.Row:
        estimate = extract_answer(field(row, column), None)
        if not isinstance(estimate, t.Estimate):
            raise TypeError("ExtractResult in YAML takes sketches whose answer is one estimate")
        return beam.Row(**{name: getattr(row, name) for name in names}, **estimate._asdict())

    schema = row_type(kept | dict.fromkeys(t.Estimate._fields, float))
    return rows | handled(beam.Map(extract).with_output_types(schema))


def _answered(row: Any, keys: tuple[str, ...], column: str, question: t.AggregateFn) -> Any:
    answer = extract_answer(field(row, column), question)
    return (field(row, keys), answer) if keys else answer


@yaml_transform
def filter_by_bloom(
    inputs: Any, handled: Handled, column: str, bloom_column: str = "sketch", invert: bool = False
) -> Any:
    """The rows of ``input`` whose ``column`` is in a filter of the input ``bloom``."""
    rows, blooms = named_inputs("FilterByBloom", inputs, "input", "bloom")
    check_fields(rows, {"column": column})
    field_type(blooms, bloom_column)
    filters = blooms | "Sketches" >> beam.Map(field, bloom_column).with_output_types(bytes)
    return rows | handled(t.FilterByBloom(filters, column=column, invert=invert))


@yaml_transform
def filter_by_keys(
    inputs: Any,
    handled: Handled,
    column: str,
    keys_column: str | None = None,
    invert: bool = False,
    check_types: bool = True,
) -> Any:
    """The rows of ``input`` whose ``column`` is in ``keys_column`` of the input ``keys``."""
    rows, keys = named_inputs("FilterByKeys", inputs, "input", "keys")
    check_fields(rows, {"column": column})
    field_type(keys, keys_column := keys_column or column)
    keep = t.FilterByKeys(
        keys, column=column, keys_column=keys_column, invert=invert, check_types=check_types
    )
    return rows | handled(keep)


def _of_two_sides(question: Any) -> Any:
    """Makes the YAML transform of a question about the inputs ``left`` and ``right``."""

    def compare(inputs: Any, handled: Handled, **options: Any) -> Any:
        left, right = named_inputs(question.__name__, inputs, "left", "right")
        check_fields(left, options)
        check_fields(right, {"column": options.get("right_column") or options.get("column")})
        return (left, right) | handled(question(**options)) | ToRows()

    return yaml_transform(compare)


diff_tables = _of_two_sides(t.DiffTables)
join_size = _of_two_sides(t.JoinSize)
streams_equal = _of_two_sides(t.StreamsEqual)


@yaml_transform
def bloom_join(inputs: Any, handled: Handled, column: Names | None = None, **options: Any) -> Any:
    """The inner or left join of a large input, ``left``, and a small one, ``right``.

    ``column`` is another name for ``on``, which YAML reads as ``true`` unless it is quoted. A row
    has the left's fields and then the right's. A key field that both have comes once, and any
    other name that both have gets the prefix ``right_`` the second time. With ``how: left``
    the right's fields are nullable.
    """
    left, right = named_inputs("BloomJoin", inputs, "left", "right")
    if column is not None and options.setdefault("on", column) != column:
        raise ValueError("give column or on, not both")
    left_on, right_on = (
        as_names(options.get("on") or options.get(side)) for side in ("left_on", "right_on")
    )
    if not (left_on and right_on):
        raise ValueError("BloomJoin needs the key's fields: give column, or left_on and right_on")
    join = t.BloomJoin(**options)
    check_fields(left, {"column": left_on})
    check_fields(right, {"column": right_on})
    shared = {ours for ours, theirs in zip(left_on, right_on, strict=True) if ours == theirs}
    types, right_types = input_fields(left), input_fields(right)
    left_names, right_names = list(types), {}
    for name, kind in right_types.items():
        if name not in shared:
            renamed = name
            while renamed in types or (renamed != name and renamed in right_types):
                renamed = f"right_{renamed}"
            types[renamed] = nullable(kind) if options.get("how") == "left" else kind
            right_names[renamed] = name
    as_rows = beam.Map(_joined_row, left_names, right_names).with_output_types(row_type(types))
    return (left, right) | handled(join) | "Rows" >> as_rows


def _joined_row(match: Any, left_names: list[str], right_names: dict[str, str]) -> beam.Row:
    _, (left, right) = match
    return beam.Row(
        **{name: getattr(left, name) for name in left_names},
        **{
            renamed: None if right is None else getattr(right, name)
            for renamed, name in right_names.items()
        },
    )


def _as_dict(row: Any) -> dict[str, Any]:
    return row._asdict()


if __name__ == "__main__":
    print(files("beamsketch.transforms").joinpath("provider.yaml"))
