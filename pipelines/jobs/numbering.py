"""`verify missing`, `verify permutation` and `verify distinct`."""

import functools

import numpy as np
import pyarrow as pa

from ...columns.arrays import Mask
from ...columns.layouts import as_batch
from ...sketches.verification.numbering import LONGEST, Numbering
from ...sources import InputError
from ...transforms import IsPermutation
from ..commands.numbering import Numbers
from ..output.json_lines import Record
from ..output.layouts.verdicts import missing_record, numbering_row, permutation_record
from ..output.report import Report
from ..output.text import datum
from ..running.driver import Driver
from ..running.query import Query
from .shared.checks import refuse_values
from .shared.columns import one_column


def permutation(options: Numbers, driver: Driver) -> Report:
    sketch = _sketch(options, driver, spare=0, n=options.n)
    record = permutation_record(sketch.is_permutation())
    if sketch.beyond(spare=0) is not None and not options.save:
        record["reason"] = _locate(options, driver, sketch, 0) or record["reason"]
    return _report(record, "permutation")


def missing(options: Numbers, driver: Driver) -> Report:
    return _report(_all_but_one(options, driver), "only one is missing")


def distinct(options: Numbers, driver: Driver) -> Report:
    return _report(_all_but_one(options, driver), "all distinct")


def _all_but_one(options: Numbers, driver: Driver) -> Record:
    """A number past the range is bad input, unless this is saved as a part of the whole."""
    sketch = _sketch(options, driver, spare=1, n=options.n)
    record, name = missing_record(sketch.missing_number(), sketch), driver.input.dataset.name
    if record["ok"] is None and not options.save:
        raise InputError(_locate(options, driver, sketch, 1) or f"{name}: {record['reason']}")
    return record


def _sketch(options: Numbers, driver: Driver, *, spare: int, n: int | None) -> Numbering:
    column, start = one_column(driver.input, options.column), options.start
    check = functools.partial(_check, column, start, None if n is None else start + n + spare - 1)
    arguments: Record = {"n": n, "start": start, "column": column, "output": "sketch"}
    arguments["seed"] = options.chosen_seed()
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
    numbers, named = batch.numbers, f'in column "{column}"'

    def refuse(rows: Mask, cause: str) -> None:
        refuse_values(batch, rows, lambda value: f"{datum(value)[:60]} {named} {cause}")

    refuse((np.floor(numbers) != numbers) | np.isinf(numbers), "is not a whole number")
    outside = (numbers < first) | (numbers > (first + LONGEST - 1 if last is None else last))
    refuse(outside, f"is outside {first} to {'the number of rows' if last is None else last}")
    return table


def _report(record: Record, question: str) -> Report:
    return Report([record], lambda _: [[numbering_row(record, question)]], int(not record["ok"]))
