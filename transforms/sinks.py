"""Results in the forms that sinks take: plain dicts, and Rows with a schema.

Both forms have the same fields: the key's, the window's bounds if asked, and then the result's.
"""

import base64
import math
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import IntervalWindow

from ..columns.layouts import is_table
from ..columns.tables import POSITION
from ..columns.zones import local_datetime
from ..runtime.calendar_windows import CalendarWindows
from ..runtime.logical_types import explain_logical_types
from ..sketches import ColumnProfile, HeavyHitter, Sketch, to_plain
from ..sketches.core.records import ITEM, as_mapping, fields_of, is_ours, records_of, restored
from .inputs.hints import Unweighted, python_type, schema_fields, split_pair
from .results.keys import KeyFields, name_is_taken
from .results.measured import Measured
from .results.row_types import TEXT, beam_types, converter, row_type
from .results.table_schema import Column, columns_of, fitted
from .sample_rows import RowSample

_WINDOW_FIELDS = ("window_start", "window_end")


def to_dicts(
    result: Any, *, key: Sequence[str] | str | None = None, schema: Any = None
) -> list[dict[str, Any]]:
    """The records of any transform's result, as flat dicts that hold only JSON's types.

    Most results give one. A list gives one for each member, quantiles one for each quantile, and
    a ``HitCurve`` one for each size. Values are spelled as by ``to_plain``, and sketches in base64.

    Args:
        result: a result, or a ``(key, result)`` pair.
        key: the name of the key's field, or a name for each part of a tuple. By default it is
            "key", and a key that is a Row or a named tuple gives its own fields.
        schema: a BigQuery table's, to give each field its column's type, as for ``ToDicts``.

    Example:
        >>> to_dicts(("DE", Estimate(3, 3, 3, 1.0)), key="country")
        [{'country': 'DE', 'value': 3, 'lower': 3, 'upper': 3, 'confidence': 1.0}]
    """
    return _records(result, KeyFields(key), None, {}, {} if schema is None else columns_of(schema))


class ToDicts(beam.PTransform):
    """Turns results into the dicts of ``to_dicts``, for ``json.dumps`` or ``WriteToBigQuery``.

    Args:
        key: the name of the key's field, or a name for each part of a tuple. By default the names
            are those of ``by``, or of a key that is a Row or a named tuple, or else "key".
        window: adds ``window_start`` and ``window_end`` in ISO 8601; None in the global window.
        schema: the one given to ``WriteToBigQuery``, if that uses the Storage Write API. Each
            field then has its column's type, such as ``bytes`` or Beam's ``Timestamp``.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as pipeline:
        ...     visits = pipeline | beam.Create([("DE", "ann"), ("DE", "bob")])
        ...     _ = visits | CountDistinct.PerKey() | ToDicts(key="country") | beam.Map(print)
        {'country': 'DE', 'value': 2, 'lower': 2, 'upper': 2, 'confidence': 1.0}
    """

    def __init__(
        self, *, key: Sequence[str] | str | None = None, window: bool = False, schema: Any = None
    ) -> None:
        super().__init__()
        self._key, self._window = KeyFields(key), window
        self._columns = {} if schema is None else columns_of(schema)

    def expand(self, results: beam.PCollection) -> beam.PCollection:
        key_hint, hint = split_pair(results.element_type)
        key, zone = self._key.for_hint(key_hint), _zone_of(results) if self._window else None
        dicts = beam.FlatMap(_dicts, key, _class_of(hint), zone, self._columns)
        return results | "Dicts" >> dicts.with_output_types(dict[str, Any])


class ToRows(beam.PTransform):
    """Turns results into Rows with a schema, for Parquet, Avro, CSV, SQL or Beam YAML.

    The fields are those of ``ToDicts``, and the schema comes from the input's type hint. A count of
    rows or values is an integer. A key or an item whose type is not known becomes text, spelled as
    by ``to_plain``.

    Args:
        key: the name of the key's field, a name for each part of a tuple, or a dict from such
            names to their types. By default the names and types are those of ``by``, or of a key
            that has a schema.
        item: the type of the values that results quote: heavy hitters, samples and vertices. If
            it has a schema, a sample's Rows have its fields.
        result: the results' type, such as ``list[HeavyHitter]``, where the input's hint lacks it.
            The input is then taken for pairs if its hint says so, or if ``key`` is given. After
            ``Aggregate``, a dict from the names of measures to the types of their values.
        window: adds ``window_start`` and ``window_end`` in ISO 8601; None in the global window.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as pipeline:
        ...     top = pipeline | beam.Create([404, 200, 200]) | HeavyHitters.Globally(1)
        ...     _ = top | ToRows(item=int) | beam.Map(print)
        Row(item=200, value=2, lower=2, upper=2, confidence=1.0)
    """

    def __init__(
        self,
        *,
        key: Mapping[str, Any] | Sequence[str] | str | None = None,
        item: Any = TEXT,
        result: Any = None,
        window: bool = False,
    ) -> None:
        super().__init__()
        self._key, self._item, self._result, self._window = KeyFields(key), item, result, window

    def expand(self, results: beam.PCollection) -> beam.PCollection:
        key_hint, hint = split_pair(results.element_type)
        if key_hint is None and self._key.names is not None:
            if _result_fields(hint) is not None:
                raise ValueError(
                    f"key= names a key's fields, but results of type {hint} have no key"
                )
            key_hint = Any
        retypes = isinstance(hint, Measured) and isinstance(self._result, Mapping)
        hint = hint.with_types(self._result) if retypes else self._result or hint
        fields = _result_fields(hint)
        if fields is None and self._result is not None:
            raise TypeError(
                f"a {self._result} has no fixed fields, which Rows need; make the result a named "
                "tuple or a list of them, or use ToDicts"
            )
        if fields is None:
            raise TypeError(
                f"ToRows cannot tell the results' type from the hint {results.element_type}; "
                "name it, as in ToRows(result=Estimate), or use ToDicts"
            )
        sampled = schema_fields(self._item) if fields == ITEM else None
        own = sampled or beam_types(fields, self._item)
        if self._window:
            own = dict.fromkeys(_WINDOW_FIELDS, TEXT) | own
        key, labels = None, {}
        if key_hint is not None:
            # A sampled row holds its own key.
            labels = self._key.for_hint(key_hint).types(key_hint, taken=() if sampled else own)
            key = KeyFields(list(labels))
        whole = fields == ITEM and not sampled
        zone = _zone_of(results) if self._window else None
        rows = _Rows(labels | own, key, _class_of(hint), zone=zone, whole=whole)
        typed = beam.ParDo(rows).with_output_types(row_type(labels | own))
        return explain_logical_types(results | "Rows" >> typed)


def _result_fields(hint: Any) -> dict[str, Any] | None:
    if isinstance(hint, Measured):
        return hint.fields
    kind = python_type(hint)
    may_be_weighted = typing.get_args(kind) in ((HeavyHitter,), (ColumnProfile,))
    weighted = may_be_weighted and not isinstance(hint, Unweighted)
    return ITEM if kind is RowSample else fields_of(kind, weighted=weighted)


def _class_of(hint: Any) -> Any:
    """Returns the class of a result, or of a list's members, if it is one of ours.

    The hint of several measures stands for their class.
    """
    if isinstance(hint, Measured):
        return hint
    kind = python_type(hint)
    kind = typing.get_args(kind)[0] if typing.get_origin(kind) is list else kind
    return kind if isinstance(kind, type) and is_ours(kind) else None


class _Rows(beam.DoFn):
    """``whole`` says that each member of a list is one item, even if it has fields."""

    def __init__(
        self,
        types: dict[str, Any],
        key: KeyFields | None,
        kind: Any,
        *,
        zone: str | None,
        whole: bool,
    ) -> None:
        super().__init__()
        self._types, self._key, self._kind = types, key, kind
        self._zone, self._whole = zone, whole

    def setup(self) -> None:
        self._converters = {name: converter(name, kind) for name, kind in self._types.items()}
        if self._types.get("lower") is int:  # Count-Min's lower bound on a count has a fraction
            self._converters["lower"] = math.floor

    def process(self, element: Any, window: Any = beam.DoFn.WindowParam) -> Iterator[beam.Row]:
        labels, result = _bounds(window, self._zone), element
        if self._key is not None:
            key, result = element
            labels |= self._key.values(key)
        result = _listed(restored(result, self._kind))
        for record in [{"item": item} for item in result] if self._whole else records_of(result):
            if isinstance(self._kind, Measured):
                self._kind.check_fits(record)
            values = labels | record
            yield beam.Row(
                **{name: convert(values.get(name)) for name, convert in self._converters.items()}
            )


def _dicts(
    element: Any,
    key: KeyFields,
    kind: Any,
    zone: str | None,
    columns: dict[str, Column],
    window: Any = beam.DoFn.WindowParam,
) -> list[dict[str, Any]]:
    return _records(element, key, kind, _bounds(window, zone), columns)


def _records(
    result: Any, key: KeyFields, kind: Any, bounds: dict[str, Any], columns: dict[str, Column]
) -> list[dict[str, Any]]:
    labels = {}
    if type(result) is tuple and len(result) == 2:  # results themselves are named tuples
        labels, result = key.values(result[0]), result[1]
    elif key.names is not None:
        raise ValueError(f"key= names a key's fields, but {result!r:.60} has no key")
    records = records_of(result := _listed(restored(result, kind)))
    if isinstance(kind, Measured):
        records = [kind.completed(records[0], as_text=not columns)]
    as_bytes = "sketch" in columns and columns["sketch"].type == "BYTES"
    if isinstance(result, (bytes, Sketch)) and not as_bytes:
        records = [{"sketch": base64.b64encode(records[0]["sketch"]).decode()}]
    if taken := [n for n in labels if n in bounds or _is_taken(n, labels, records, result)]:
        labels = key.apart_from(labels, taken)
    for name in bounds:
        if _is_taken(name, bounds, records, result):
            raise name_is_taken(name)
    labels, *records = (
        fitted(each, columns) if columns else to_plain(each) for each in (labels | bounds, *records)
    )
    return [labels | record for record in records]


def _is_taken(name: str, key: dict[str, Any], records: list[dict[str, Any]], result: Any) -> bool:
    """Whether a result has a field of this name, other than a sampled row's copy of its key."""
    found = [record[name] for record in records if name in record]
    if not (found and isinstance(result, list)):
        return bool(found)
    kind: type = type(result[0])
    is_sample = as_mapping(result[0]) is not None and not is_ours(kind)
    return not is_sample or any(to_plain(each) != to_plain(key[name]) for each in found)


def _listed(result: Any) -> Any:
    """A table, or a sample of tables' rows, as a list of dicts, like any other sample."""
    if is_table(result):
        return pa.table(result).to_pylist()
    if not isinstance(result, RowSample):
        return result
    return [
        {name: value for name, value in row.items() if name != POSITION}
        for table in result.tables
        for row in table.to_pylist()
    ]


def _zone_of(results: beam.PCollection) -> str:
    windowfn = results.windowing.windowfn
    return (isinstance(windowfn, CalendarWindows) and windowfn.windowing.zone) or "UTC"


def _bounds(window: Any, zone: str | None) -> dict[str, Any]:
    """Returns a window's fields with the offsets of a zone; none without one."""
    if zone is None:
        return {}
    if not isinstance(window, IntervalWindow):
        return dict.fromkeys(_WINDOW_FIELDS)
    edges = [local_datetime(edge.micros, zone) for edge in (window.start, window.end)]
    return dict(zip(_WINDOW_FIELDS, to_plain(edges), strict=True))
