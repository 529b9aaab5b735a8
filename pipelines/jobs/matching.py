"""`graph matching`: many edges of which no two share a vertex."""

import math
from typing import Any

from ...sketches.graphs.matched import MatchedEdges
from ...sketches.graphs.vertices import SIDES
from ...transforms.graphs.matching import Matching
from ..edges import EdgeInput
from ..job import Group, Job, job
from ..output.report import Report
from ..output.text import datum
from .weighted import weighted_groups

_EDGES_SHOWN = 3


@job
def matching(job: Job) -> Report:
    groups = weighted_groups(job) if job.options.weighted else _unweighted_groups(job)
    records = [
        {**labels, **found._asdict(), "edges": _without_sides(found)} for labels, found in groups
    ]
    return Report(records, lambda: [list(map(_row, records))])


def _unweighted_groups(job: Job) -> list[Group]:
    error, seed = job.options.error, job.options.seed
    # With --by, the passes are over what the runner has grouped, and the input is read once.
    edges = EdgeInput(job, several_passes=error is not None and not job.options.by)
    return edges.ask(Matching, one_worker=True, error=error, seed=seed)


def _without_sides(found: MatchedEdges) -> list[tuple[Any, ...]]:
    """Edges as the input has them: an end's place in its edge already tells its side."""
    first = found.edges[0][0] if found.edges else None
    if not (isinstance(first, tuple) and first[0] in SIDES):
        return found.edges
    return [(source[1], target[1], *weight) for source, target, *weight in found.edges]


def _row(record: dict[str, Any]) -> dict[str, Any]:
    edges = [f"{datum(edge[0])} – {datum(edge[1])}" for edge in record["edges"][:_EDGES_SHOWN]]
    edges += ["…"] * (record["size"] > _EDGES_SHOWN)
    # Rounded down, so that the table never promises more than is proved.
    percent = math.floor(round(record["guarantee"] * 1000, 9)) / 10
    return record | {"edges": ", ".join(edges), "guarantee": f"{percent:g}% of the best"}
