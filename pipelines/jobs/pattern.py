"""`verify pattern`: whether each group's values, in order, match a regular expression."""

import dataclasses
import functools
from typing import Any

from numpy.typing import NDArray

from ...sketches.core.frame import Frame
from ...sketches.patterns.automaton import Automaton
from ...transforms.core.ordering import InOrder
from ...transforms.patterns import PatternFn
from ..errors import checking_parameters
from ..job import Group, Job, job
from ..ordered import in_order
from ..output.report import Report
from .each_column import ordered_column


class _EveryRowFn(PatternFn):
    """A null keeps its place, so that no row and no group passes by being left out."""

    def payloads(self, frame: Frame) -> tuple[NDArray[Any], None]:
        return super().payloads(frame)[0], None


@job
def pattern(job: Job) -> Report:
    with checking_parameters():
        automaton = Automaton(job.options.pattern)
    column = ordered_column(job)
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
