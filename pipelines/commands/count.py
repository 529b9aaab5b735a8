"""`count`."""

from . import flags
from .command import Command

COMMANDS = [
    Command(
        "count",
        "About how many rows there are, by Morris's counter",
        "count:count",
        [
            flags.columns("the one column whose values to count, without its nulls", several=False),
            flags.accuracy("relative error (default: 0.1)"),
            flags.grouping,
            flags.reading,
            flags.output,
            flags.saving,
        ],
        ["count events.parquet --by page", "count events.parquet --column user --error 0.01"],
        "Exact up to 255. The method pays only with very many counters; "
        "profile and distinct report exact numbers of rows.",
    )
]
