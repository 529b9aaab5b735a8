"""`verify pattern`: whether each group's values, in order, match a regular expression."""

import dataclasses
import functools
from typing import Any

from numpy.typing import NDArray

from ...sketches.core.errors import suggestion
from ...sketches.core.frame import Frame
from ...sketches.patterns.automaton import Automaton
from ...transforms.core.ordering import InOrder
from ...transforms.patterns import PatternFn
from ..errors import InputError, checking_parameters
from ..job import Group, Job, job
from ..ordered import in_order
from ..output.report import Report


class _EveryRowFn(PatternFn):
    """A null keeps its place, so that no row and no group passes by being left out."""

    def payloads(self, frame: Frame) -> tuple[NDArray[Any], None]:
        return super().payloads(frame)[0], None


@job
def pattern(job: Job) -> Report:
    if job.options.pattern is None:
        raise InputError("verify pattern needs --pattern, such as 'login (view|cart)* pay'")
    with checking_parameters():
        automaton = Automaton(job.options.pattern)
    column = _column(job)
    fn = _EveryRowFn(automaton, column)
    make = functools.partial(InOrder, fn, keyed=bool(job.by))
    groups = [] if column is None else in_order(job, make, [column])
    if not groups and not job.by:
        groups = [Group({}, fn.answer(fn.create(), 0))]
    records = [{**labels, **dataclasses.asdict(match)} for labels, match in groups]
    return Report(
        records,
        lambda: [[record | {"failed_at": record["failed_at"] or ""} for record in records]],
        exit_code=0 if all(match.ok for _, match in groups) else 1,
    )


def _column(job: Job) -> str | None:
    """None if the input is so empty that it has no columns."""
    options, dataset = job.options, job.dataset
    if options.column is not None:
        return dataset.resolve(options.column)
    used = {*job.by, options.time_column and dataset.resolve(options.time_column)}
    columns = [name for name in dataset.columns if name not in used]
    if len(columns) != 1 and dataset.columns:
        choices = suggestion("", dataset.columns)
        raise InputError(f"say which column to read with --column; {choices}")
    return columns[0] if columns else None
