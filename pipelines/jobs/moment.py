"""`moment`: a frequency moment of one column, or of several taken together."""

import math

from ...transforms import FrequencyMoment
from ..job import Job, job
from ..output.report import Report
from .each_column import chosen_columns, one_or_all


@job
def moment(job: Job) -> Report:
    options = job.options
    columns = chosen_columns(job)
    arguments = {
        "order": options.order,
        "column": one_or_all(columns),
        "exact": options.exact,
        "error": options.error,
        "confidence": options.confidence,
        "seed": options.seed,
    }
    order = "inf" if options.order == math.inf else options.order
    groups = job.summarise(FrequencyMoment, arguments, columns)
    return Report([{**labels, "order": order, "moment": found} for labels, found in groups])
