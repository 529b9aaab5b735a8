"""`count`."""

from ...transforms.counting import ApproximateCount
from ..errors import InputError
from ..job import Job, job
from ..output.report import Report
from ..running.launcher import Launcher


@job
def count(job: Job) -> Report:
    options = job.options
    if job.launcher.in_process:
        # Threads would race for shard numbers, and the run would not repeat.
        job.launcher = Launcher(["--direct_num_workers=1", *options.beam_arguments])
    columns = job.resolve(options.column)
    if len(columns) > 1:
        raise InputError(
            f"count takes one --column, not {len(columns)}; without any it counts rows"
        )
    arguments = {"error": options.error, "confidence": options.confidence, "seed": options.seed}
    named = {"column": columns[0]} if columns else {}
    # Any one column shows how many rows there are.
    read = columns or job.by or job.dataset.columns[:1] or ["line"]
    groups = job.summarise(ApproximateCount, arguments | named, read)
    return Report([{**labels, **named, "count": estimate} for labels, estimate in groups])
