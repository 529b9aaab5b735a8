"""`repeats`."""

from ...sketches import RepeatSample
from ...sources import InputError
from ...transforms import RepeatFraction
from ..commands.repeats import Repeats
from ..output.layouts.summaries import repeat_records
from ..running.query import Input, Query
from .shared.columns import one_or_all


def repeats(options: Repeats, table: Input) -> Query:
    keys, columns = table.resolve(options.key), table.resolve(options.column)
    if not columns:
        columns = [name for name in table.dataset.columns if name not in (*keys, *table.by)]
        if len(columns) != 1:
            raise InputError("say which column has the values, with --column")
    arguments = {
        name: vars(options)[name] for name in ("fraction", "capacity", "confidence", "seed")
    }
    arguments |= {"key": one_or_all(keys) if keys else None, "column": one_or_all(columns)}
    return Query(
        RepeatFraction,
        {**arguments, "output": "sketch"},  # which also knows its rows
        [*keys, *columns],
        lambda stored: repeat_records(RepeatSample.from_bytes(stored)),
        saved={"key": keys},
    )
