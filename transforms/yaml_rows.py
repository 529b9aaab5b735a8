"""The transforms as Beam YAML sees them: Rows in, Rows out. ``provider.yaml`` lists them.

``python -m beamsketch.transforms.yaml_rows`` prints the path of that file.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from typing import Any

import apache_beam as beam
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.typehints.schemas import named_fields_from_element_type

from .. import transforms
from ..sketches.core.errors import suggestion
from .stored import extract_answer

Fields = list[tuple[str, Any]]

_ESTIMATE: Fields = [(name, float) for name in transforms.Estimate._fields]
_MOMENTS: Fields = [("count", int), ("nulls", int)]
_MOMENTS += [(name, float | None) for name in ("mean", "variance", "min", "max")]


class _Summary(beam.PTransform):
    """Gives the fields of ``group_by`` and then the answer's, or with ``output`` a ``sketch``."""

    def __init__(
        self,
        question: Any,
        fields: Callable[[dict[str, Any]], Fields] | Fields,
        rows: Callable[[Any], Iterable[Sequence[Any]]],
        group_by: Sequence[str] | str = (),
        **options: Any,
    ) -> None:
        super().__init__()
        self._by = [group_by] if isinstance(group_by, str) else list(group_by)
        self._ask = (
            question.PerKey(by=self._by, **options) if self._by else question.Globally(**options)
        )
        self._options, self._fields, self._rows = options, fields, rows
        if options.get("output", "result") != "result" or question is transforms.MergeSketches:
            self._fields, self._rows = [("sketch", bytes)], lambda stored: [[stored]]

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        given = dict(named_fields_from_element_type(rows.element_type))
        named = [self._options.get(name) for name in ("column", "weight", "source", "target")]
        for name in (*self._by, *(name for name in named if isinstance(name, str))):
            if name not in given:
                raise ValueError(f'field "{name}" is not in the input; {suggestion(name, given)}')
        own = self._fields(given) if callable(self._fields) else self._fields
        for name in {name for name, _ in own} & set(self._by):
            raise ValueError(f'group_by cannot be "{name}", which is a field of the answer')
        fields = [*((name, given[name]) for name in self._by), *own]
        names, keyed, to_rows = [name for name, _ in fields], bool(self._by), self._rows

        def as_rows(found: Any) -> Iterable[beam.Row]:
            key, answer = found if keyed else ((), found)
            return [
                beam.Row(**dict(zip(names, [*key, *row], strict=True))) for row in to_rows(answer)
            ]

        schema = RowTypeConstraint.from_fields(fields)
        return rows | self._ask | "Rows" >> beam.FlatMap(as_rows).with_output_types(schema)


def _one_row(answer: Sequence[Any]) -> list[Sequence[Any]]:
    return [answer]


def count_distinct(column: str, **options: Any) -> beam.PTransform:
    """How many different values a field has."""
    return _Summary(transforms.CountDistinct, _ESTIMATE, _one_row, column=column, **options)


def approximate_count(**options: Any) -> beam.PTransform:
    """How many rows there are, or how many values in ``column``."""
    return _Summary(transforms.ApproximateCount, _ESTIMATE, _one_row, **options)


def frequency_moment(column: str, **options: Any) -> beam.PTransform:
    """The sum of each value's count to the power ``order``."""
    return _Summary(transforms.FrequencyMoment, _ESTIMATE, _one_row, column=column, **options)


def mean_variance(column: str, **options: Any) -> beam.PTransform:
    """The count, mean, variance and extremes of a field."""
    return _Summary(transforms.MeanVariance, _MOMENTS, _one_row, column=column, **options)


def heavy_hitters(column: str, **options: Any) -> beam.PTransform:
    """A row for each of a field's most common values."""
    return _Summary(
        transforms.HeavyHitters,
        lambda given: [("item", given[column]), *_ESTIMATE],
        lambda top: [(item, *count) for item, count in top],
        column=column,
        **options,
    )


def quantiles(column: str, **options: Any) -> beam.PTransform:
    """A row for each quantile of a field."""
    return _Summary(
        transforms.Quantiles,
        [("quantile", float), *_ESTIMATE],
        lambda found: [(q, *estimate) for q, estimate in found.items()],
        column=column,
        **options,
    )


def profile(**options: Any) -> beam.PTransform:
    """A row for each field, with its distinct count and the figures of its numbers."""
    numbers = ("mean", "variance", "min", "max")
    distinct = [(f"distinct_{name}", kind) for name, kind in _ESTIMATE]
    return _Summary(
        transforms.Profile,
        [("column", str), ("rows", int), ("nulls", int), *distinct, *_MOMENTS[2:]],
        lambda found: [
            (*c[:3], *c.distinct, *(getattr(c, name) for name in numbers)) for c in found
        ],
        figures=("distinct", "stats"),
        **options,
    )


def connected_components(**options: Any) -> beam.PTransform:
    """How many pieces the graph of ``source`` and ``target`` has."""
    return _Summary(
        transforms.ConnectedComponents,
        [("vertices", int), ("components", int), ("connected", bool)],
        lambda found: [(found.vertices, found.count, found.connected)],
        **options,
    )


def merge_sketches(column: str = "sketch", **options: Any) -> beam.PTransform:
    """Rolls up a field of stored sketches."""
    return _Summary(transforms.MergeSketches, [], _one_row, column=column, **options)


@beam.ptransform_fn
def extract_result(rows: beam.PCollection, column: str = "sketch") -> beam.PCollection:
    """Replaces a field of stored sketches with the fields of their estimates."""
    kept = [
        field for field in named_fields_from_element_type(rows.element_type) if field[0] != column
    ]

    def extract(row: Any) -> beam.Row:
        estimate = extract_answer(getattr(row, column), None)
        if not isinstance(estimate, transforms.Estimate):
            raise TypeError("ExtractResult in YAML takes sketches whose answer is one estimate")
        return beam.Row(**{name: getattr(row, name) for name, _ in kept}, **estimate._asdict())

    return rows | beam.Map(extract).with_output_types(
        RowTypeConstraint.from_fields(kept + _ESTIMATE)
    )


@beam.ptransform_fn
def reservoir_sample(rows: beam.PCollection, size: int, **options: Any) -> beam.PCollection:
    """A random sample of ``size`` rows."""
    sample = transforms.ReservoirSample.Globally(size, key=lambda row: row._asdict(), **options)
    as_rows = beam.FlatMap(lambda found: [beam.Row(**fields) for fields in found])
    return rows | sample | "Rows" >> as_rows.with_output_types(rows.element_type)


if __name__ == "__main__":
    print(files("beamsketch.transforms").joinpath("provider.yaml"))
