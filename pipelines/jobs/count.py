"""`count`."""

from ...sources import InputError
from ...transforms import ApproximateCount
from ..commands.count import Count
from ..running.query import Input, Query


def count(options: Count, table: Input) -> Query:
    columns = table.resolve(options.column)
    if len(columns) > 1:
        raise InputError(
            f"count takes one --column, not {len(columns)}; without any it counts rows"
        )
    named = {"column": columns[0]} if columns else {}
    return Query(
        ApproximateCount,
        options.accuracy() | named,
        columns or table.by or table.dataset.columns[:1] or ["line"],  # any one shows the rows
        lambda estimate: [{**named, "count": estimate}],
        saved={"counted": "values" if columns else "rows"},
        serial=True,  # threads would race for the shard numbers that seed their flips
    )
