"""`moment`: a frequency moment of one column, or of several taken together."""

import math

from ...sketches.core.errors import suggestion
from ...transforms import FrequencyMoment
from ..errors import InputError
from ..job import Job, job
from ..output.report import Report


@job
def moment(job: Job) -> Report:
    options = job.options
    columns = job.resolve(options.column) or _only_column(job)
    arguments = {
        "order": options.order,
        "column": columns[0] if len(columns) == 1 else columns,
        "exact": options.exact,
        "error": options.error,
        "confidence": options.confidence,
        "seed": options.seed,
    }
    order = "inf" if options.order == math.inf else options.order
    groups = job.summarise(FrequencyMoment, arguments, columns)
    return Report([{**labels, "order": order, "moment": found} for labels, found in groups])


def _only_column(job: Job) -> list[str]:
    columns = [name for name in job.dataset.columns if name not in job.by]
    if len(columns) > 1:
        raise InputError(f"say which column to read with --column; {suggestion('', columns)}")
    return columns or job.by[:1] or ["line"]
