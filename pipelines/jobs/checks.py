"""Checks on each table as it is read, for ``ReadTables``: the reader adds the file and the line."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from ...sketches.core.batch import Batch
from ...sketches.core.layouts import as_batch
from ...sketches.core.weights import check_weight, first_bad_weight
from ...sources import RowError
from ...sources.plan import Check


def weight_checks(
    columns: Sequence[str],
    first_bad: Callable[[Batch], int | None] = first_bad_weight,
    check: Callable[[Any], float] = check_weight,
) -> tuple[list[Check], dict[str, str]]:
    """The checks and the types for columns of weights.

    They are numbers whatever the head shows: a word can make a short file's column text, and the
    error is that word's, not the first row's.
    """
    checks = [functools.partial(_check_weights, name, first_bad, check) for name in columns]
    return list(checks), dict.fromkeys(columns, "number")


def _check_weights(
    column: str,
    first_bad: Callable[[Batch], int | None],
    check: Callable[[Any], float],
    table: pa.Table,
) -> pa.Table:
    weights = as_batch(table[column])
    if (row := first_bad(weights)) is not None:
        try:
            check(weights.value(row))
        except (TypeError, ValueError) as refusal:
            raise RowError(row, f'in column "{column}", {refusal!s:.120}') from refusal
    return table
