"""`verify missing`, `verify permutation` and `verify distinct`."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa

from ...sketches import Verdict
from ...sketches.core.layouts import as_batch
from ...sketches.verification.numbering import LONGEST, Numbering, first_not_whole
from ...transforms import IsPermutation
from ..errors import InputError, RowError, checking_parameters
from ..job import Job, job
from ..output.report import Report
from ..output.text import datum
from .each_column import one_column


@job
def permutation(job: Job) -> Report:
    sketch = _sketch(job, spare=0, n=job.options.n)
    verdict = sketch.is_permutation()
    if sketch.beyond(spare=0) is not None:
        verdict = verdict._replace(reason=_place_beyond(job, sketch, 0) or verdict.reason)
    return _report(verdict, "permutation")


@job
def missing(job: Job) -> Report:
    return _report(_all_but_one(job), "one missing", "missing")


@job
def distinct(job: Job) -> Report:
    return _report(_all_but_one(job), "distinct", "missing")


def _all_but_one(job: Job) -> Verdict:
    """A number past the range leaves the question open, so it is bad input and not a no."""
    sketch = _sketch(job, spare=1, n=job.options.n)
    verdict = sketch.missing_number()
    if sketch.beyond(spare=1) is not None:
        raise InputError(_place_beyond(job, sketch, 1) or f"{job.dataset.name}: {verdict.reason}")
    return verdict


def _sketch(job: Job, *, spare: int, n: int | None) -> Numbering:
    options, column = job.options, one_column(job)
    with checking_parameters():
        ask = IsPermutation.Globally(
            n=n, start=options.start, seed=options.seed, column=column, output="sketch"
        )
    last = None if n is None else options.start + n + spare - 1
    check = functools.partial(_check, column, options.start, last)
    read = job.read([column], steps=[check], types={column: "number"})
    return Numbering.from_bytes(job.collect(lambda pipeline: pipeline | read | ask)[0])


def _place_beyond(job: Job, sketch: Numbering, spare: int) -> str | None:
    """The range is known only at the end, so this reads again, which a pipe does not allow."""
    try:
        if job.dataset.size is not None:
            _sketch(job, spare=spare, n=sketch.rows)
    except InputError as fault:
        return fault.message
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
    return Report([record], lambda: [[row]], int(not verdict.ok))
