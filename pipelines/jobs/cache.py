"""`cache`: the hit rate of an LRU cache at any size."""

from collections.abc import Iterator

from ...sketches import HitCurve, LRUStack
from ...transforms import ReuseDistance
from ..commands.cache import Cache
from ..output.json_lines import Record
from ..output.report import is_page
from ..running.query import Input, Order, Query
from .columns import chosen_columns, one_or_all


def cache(options: Cache, table: Input) -> Query:
    def records(curve: HitCurve) -> Iterator[Record]:
        sizes = list(dict.fromkeys(options.size) or curve.points())
        if is_page(options.output):  # it draws the curve between those asked for
            sizes = sorted({*sizes, *curve.points()})
        for size in sizes:
            hits = {"hits": curve.hits(size).value, "requests": curve.requests}
            yield {"size": size, **hits, "hit_rate": curve.hit_rate(size)}

    columns = chosen_columns(table, options.column)
    arguments = {
        "column": one_or_all(columns),
        "capacity": options.capacity,
        "confidence": options.confidence,
        "seed": options.seed,
    }
    return Query(
        ReuseDistance, arguments, columns, records, order=Order.ROWS, empty=LRUStack().curve()
    )
