"""The records and rows of `graph`."""

import math
from typing import Any

from ....sketches import Bipartition, Components, MatchedEdges
from ....sketches.graphs.vertices import SIDES
from ..json_lines import Record
from ..text import datum

_VERTICES_SHOWN, _EDGES_SHOWN = 15, 3
"""In a table; JSON has them all."""


def components_records(found: Components) -> list[Record]:
    return [found.to_dict()]


def sides_records(found: Bipartition) -> list[Record]:
    return [{"bipartite": found.bipartite, "odd_cycle": found.odd_cycle}]


def matching_records(found: MatchedEdges) -> list[Record]:
    return [{**found._asdict(), "edges": _without_sides(found)}]


def cycle_row(record: Record) -> Record:
    cells = dict(record)
    cycle = cells.pop("odd_cycle")
    shown = "none" if cycle is None else datum(cycle[:_VERTICES_SHOWN])
    if cycle and len(cycle) == 1:
        shown += ", joined to itself"
    elif cycle and len(cycle) > _VERTICES_SHOWN:
        shown += f" and {len(cycle) - _VERTICES_SHOWN:,} more"
    return {**cells, "odd cycle": shown}


def _without_sides(found: MatchedEdges) -> list[tuple[Any, ...]]:
    """Edges as the input has them: an end's position in its edge already tells its side."""
    first = found.edges[0][0] if found.edges else None
    if not (isinstance(first, tuple) and first[0] in SIDES):
        return found.edges
    return [(source[1], target[1], *weight) for source, target, *weight in found.edges]


def matching_row(record: Record) -> Record:
    edges = [f"{datum(edge[0])} – {datum(edge[1])}" for edge in record["edges"][:_EDGES_SHOWN]]
    if record["size"] > _EDGES_SHOWN:
        edges.append("…")
    # Rounded down, so that the table never promises more than is proved.
    percent = math.floor(round(record["guarantee"] * 1000, 9)) / 10
    return record | {"edges": ", ".join(edges), "guarantee": f"{percent:g}% of the best"}
