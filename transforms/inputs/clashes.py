"""Elements that are each good but cannot share a sketch, such as a date among numbers."""

import collections
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import apache_beam as beam

Kinds = Callable[[Any], Iterable[tuple[bytes, str, int]]]
"""Gives an element's ``(key, kind, rows)``. Only rows of one kind can be combined under a key."""


class CommonestKinds(beam.PTransform):
    """Gives ``(key, its commonest kind)`` for each key and window that has several kinds."""

    def __init__(self, kinds: Kinds) -> None:
        super().__init__()
        self._kinds = kinds

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        found = beam.FlatMap(_counted, self._kinds).with_output_types(tuple[tuple[bytes, str], int])
        return (
            elements
            | found
            | beam.CombinePerKey(sum)
            | beam.MapTuple(lambda group, rows: (group[0], (group[1], rows)))
            | beam.GroupByKey()
            | beam.FlatMap(_commonest).with_output_types(tuple[bytes, str])
        )


def check_kinds(kinds: Kinds, commonest: Mapping[bytes, str], element: Any) -> None:
    """Raises if some of an element is not of its key's commonest kind."""
    for key, kind, _ in kinds(element):
        if commonest.get(key, kind) != kind:
            raise TypeError(
                f"{kind} cannot be combined with {commonest[key]}, the most common kind"
            )


def _counted(element: Any, kinds: Any) -> Iterator[Any]:
    for key, kind, rows in kinds(element):
        yield (key, kind), rows


def _commonest(group: Any) -> Iterator[Any]:
    key, counts = group
    if len(rows := collections.Counter(dict(sorted(counts)))) > 1:
        yield key, rows.most_common(1)[0][0]
