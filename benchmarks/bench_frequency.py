"""Heavy hitters and Count-Min, against DataSketches."""

from collections.abc import Callable, Iterator
from typing import Any

import datasketches

from beamsketch.sketches import CountMin, MisraGries

from . import events
from .measure import Comparison, faster, seconds

ROWS = 4_000_000
LOG_MAP_SIZE = 12
"""The peer purges at 3,072 entries, and the default MisraGries at 4,096."""


def comparisons() -> Iterator[Comparison]:
    table, shape = events.table(ROWS), CountMin()
    contests: list[tuple[Any, str, Callable[[], Any], float]] = [
        (
            MisraGries,
            "frequent_strings_sketch",
            lambda: datasketches.frequent_strings_sketch(LOG_MAP_SIZE),
            4,
        ),
        (
            CountMin,
            "count_min_sketch",
            lambda: datasketches.count_min_sketch(shape.depth, shape.width),
            8,
        ),
    ]
    for name, described in (("page", "Zipf"), ("user", "mostly distinct")):
        column = table[name]
        strings = column.to_pylist()  # the peer has no batch input; this is not in its time
        for ours, peer, theirs, target in contests:
            yield faster(
                f"`{ours.__name__}.update`, {described} Arrow strings",
                f"`datasketches.{peer}`",
                (ROWS, seconds(lambda make=ours, column=column: make().update(column))),
                (ROWS, seconds(lambda make=theirs, strings=strings: _feed(make(), strings))),
                at_least=target,
            )


def _feed(sketch: Any, strings: list[str]) -> None:
    update = sketch.update
    for string in strings:
        update(string)
