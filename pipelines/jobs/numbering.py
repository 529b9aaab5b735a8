"""`verify missing`, `verify permutation` and `verify distinct`."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa

from ...sketches import Verdict
from ...sketches.core.layouts import as_batch
from ...sketches.verification.numbering import LONGEST, Numbering, first_not_whole
from ...sources import InputError, RowError
from ...transforms import IsPermutation
from ..commands.numbering import Numbers
from ..output.report import Report
from ..output.text import datum
from ..running.driver import Driver
from ..running.query import Query
from .columns import one_column


def permutation(options: Numbers, driver: Driver) -> Report:
    sketch = _sketch(options, driver, spare=0, n=options.n)
    verdict = sketch.is_permutation()
    if sketch.beyond(spare=0) is not None:
        verdict = verdict._replace(reason=_locate(options, driver, sketch, 0) or verdict.reason)
    return _report(verdict, "permutation")


def missing(options: Numbers, driver: Driver) -> Report:
    return _report(_all_but_one(options, driver), "one missing", "missing")


def distinct(options: Numbers, driver: Driver) -> Report:
    return _report(_all_but_one(options, driver), "distinct", "missing")


def _all_but_one(options: Numbers, driver: Driver) -> Verdict:
    """A number past the range leaves the question open, so it is bad input and not a no."""
    sketch = _sketch(options, driver, spare=1, n=options.n)
    verdict, name = sketch.missing_number(), driver.input.dataset.name
    if sketch.beyond(spare=1) is not None:
        raise InputError(_locate(options, driver, sketch, 1) or f"{name}: {verdict.reason}")
    return verdict


def _sketch(options: Numbers, driver: Driver, *, spare: int, n: int | None) -> Numbering:
    column, start = one_column(driver.input, options.column), options.start
    check = functools.partial(_check, column, start, None if n is None else start + n + spare - 1)
    arguments = {"n": n, "start": start, "seed": options.seed, "column": column, "output": "sketch"}
    query = Query(
        IsPermutation, arguments, [column], list, checks=[check], types={column: "number"}
    )
    ((_, stored),) = driver.results(query)
    return Numbering.from_bytes(stored)


def _locate(options: Numbers, driver: Driver, sketch: Numbering, spare: int) -> str | None:
    """The line of a number past the range, by a second pass, which a pipe does not allow."""
    try:
        if driver.input.dataset.size is not None:
            _sketch(options, driver, spare=spare, n=sketch.rows)
    except InputError as error:
        return error.message
    return None


def _check(column: str, first: int, last: int | None, table: pa.Table) -> pa.Table:
    batch = as_batch(table[column])
    row, cause = first_not_whole(batch), "is not a whole number"
    if row is None:
        numbers = batch.numbers
        inside = (numbers >= first) & (numbers <= (first + LONGEST - 1 if last is None else last))
        if inside.all():
            return table
        row = int(np.argmin(inside))
        if not np.isnan(numbers[row]):
            cause = f"is outside {first} to {'the number of rows' if last is None else last}"
    raise RowError(row, f'{datum(batch.value(row))[:60]} in column "{column}" {cause}')


def _report(verdict: Verdict, question: str, *more: str) -> Report:
    names = ["ok", "error_probability", "rows", *more, "reason"]
    record = {name: getattr(verdict, name) for name in names}
    row: dict[str, Any] = {
        question: "yes" if verdict.ok else "no",
        "error probability": f"{verdict.error_probability:.2g}",
        "rows": verdict.rows,
    }
    row |= {name: datum(record[name]) for name in (*more, "reason") if record[name] is not None}
    return Report([record], lambda _: [[row]], int(not verdict.ok))
