"""`graph components` and `graph bipartite`."""

from typing import Any

from ...transforms import Bipartiteness, ConnectedComponents
from ..edges import EdgeInput
from ..job import Job, job
from ..output.report import Report
from ..output.text import datum

_MOST_SHOWN = 15
"""A table shows this many of a cycle's vertices; JSON has them all."""


@job
def components(job: Job) -> Report:
    edges, records = EdgeInput(job), []
    for labels, named in edges.ask(ConnectedComponents):
        found = named.with_vertices(edges.all_vertices(named.vertices))
        records.append(
            {
                **labels,
                "vertices": found.vertices,
                "components": found.count,
                "connected": found.connected,
            }
        )
    return Report(records)


@job
def bipartite(job: Job) -> Report:
    edges, records = EdgeInput(job), []
    for labels, found in edges.ask(Bipartiteness):
        edges.all_vertices(found.vertices)
        records.append({**labels, "bipartite": found.bipartite, "odd_cycle": found.odd_cycle})
    return Report(records, lambda: [[_row(**record) for record in records]])


def _row(odd_cycle: list[Any] | None, **cells: Any) -> dict[str, Any]:
    shown = "none" if odd_cycle is None else datum(odd_cycle[:_MOST_SHOWN])
    if odd_cycle and len(odd_cycle) > _MOST_SHOWN:
        shown += f" and {len(odd_cycle) - _MOST_SHOWN:,} more"
    return {**cells, "odd cycle": shown}
