"""The weighted half of `graph matching`."""

from ...transforms.graphs.weighted_matching import WeightedMatching
from ..edges import EdgeInput
from ..job import Group, Job


class _WeightedInput(EdgeInput):
    def __init__(self, job: Job) -> None:
        super().__init__(job, weighted=True)
        # One word among the weights would make the column text, and the first row take the blame.
        self._types[self._columns["weight"]] = "number"


def weighted_groups(job: Job) -> list[Group]:
    """A ``MatchedEdges`` for each graph."""
    options = job.options
    arguments = {"method": options.method, "seed": options.seed}
    if options.error is not None:
        arguments["error"] = options.error
    return _WeightedInput(job).ask(WeightedMatching, one_worker=True, **arguments)
