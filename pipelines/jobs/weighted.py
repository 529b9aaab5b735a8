"""The weighted half of `graph matching`."""

from ...transforms.graphs.weighted_matching import WeightedMatching
from ..edges import EdgeInput
from ..job import Group, Job


def weighted_groups(job: Job) -> list[Group]:
    """A ``MatchedEdges`` for each graph."""
    options = job.options
    arguments = {"method": options.method, "seed": options.seed}
    if options.error is not None:
        arguments["error"] = options.error
    return EdgeInput(job, weighted=True).ask(WeightedMatching, one_worker=True, **arguments)
