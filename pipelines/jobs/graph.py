"""`graph components`, `graph bipartite` and `graph matching`."""

import math
from typing import Any

from ...sketches import (
    Bipartition,
    Components,
    GreedyMatcher,
    LocalRatioMatcher,
    MatchedEdges,
    SpanningForest,
    WeightClassMatcher,
)
from ...sketches.graphs.vertices import SIDES
from ...transforms import Bipartiteness, ConnectedComponents, Matching, WeightedMatching
from ..commands import graph
from ..output.json_lines import Record
from ..output.report import with_rows
from ..output.text import datum
from ..running.query import Input, Order, Query, SavedAnswer
from .edges import EdgeInput

_VERTICES_SHOWN, _EDGES_SHOWN = 15, 3
"""In a table; JSON has them all."""


def components(options: graph.Connectivity, table: Input) -> Query:
    def records(found: Components) -> list[Record]:
        return _of_components(found.with_vertices(edges.all_vertices(found.vertices)))

    edges = EdgeInput(options, table)
    return edges.query(ConnectedComponents, {}, records=records)


def bipartite(options: graph.Connectivity, table: Input) -> Query:
    def records(found: Bipartition) -> list[Record]:
        edges.all_vertices(found.vertices)
        return _of_sides(found)

    edges = EdgeInput(options, table)
    return edges.query(Bipartiteness, {}, records=records, report=with_rows(_cycle_row))


def matching(options: graph.Matching, table: Input) -> Query:
    given = {"error": options.error, "seed": options.seed, "method": options.method}
    return EdgeInput(options, table, [options.weight] if options.weighted else []).query(
        WeightedMatching if options.weighted else Matching,
        {name: value for name, value in given.items() if value is not None},
        records=_of_matching,
        answer=lambda matcher: matcher.matching(),
        report=with_rows(_matching_row),
        order=Order.ONE_WORKER,
    )


def _of_components(found: Components) -> list[Record]:
    return [{"vertices": found.vertices, "components": found.count, "connected": found.connected}]


def _of_sides(found: Bipartition) -> list[Record]:
    return [{"bipartite": found.bipartite, "odd_cycle": found.odd_cycle}]


def _of_matching(found: MatchedEdges) -> list[Record]:
    return [{**found._asdict(), "edges": _without_sides(found)}]


def _of_forest(forest: SpanningForest, question: Record) -> list[Record]:
    if question.get("command") == "graph bipartite":
        return _of_sides(forest.bipartition())
    found = forest.components()
    return _of_components(found.with_vertices(max(found.vertices, question.get("vertices") or 0)))


def _cycle_row(record: Record) -> Record:
    cells = dict(record)
    cycle = cells.pop("odd_cycle")
    shown = "none" if cycle is None else datum(cycle[:_VERTICES_SHOWN])
    if cycle and len(cycle) > _VERTICES_SHOWN:
        shown += f" and {len(cycle) - _VERTICES_SHOWN:,} more"
    return {**cells, "odd cycle": shown}


def _without_sides(found: MatchedEdges) -> list[tuple[Any, ...]]:
    """Edges as the input has them: an end's position in its edge already tells its side."""
    first = found.edges[0][0] if found.edges else None
    if not (isinstance(first, tuple) and first[0] in SIDES):
        return found.edges
    return [(source[1], target[1], *weight) for source, target, *weight in found.edges]


def _matching_row(record: Record) -> Record:
    edges = [f"{datum(edge[0])} – {datum(edge[1])}" for edge in record["edges"][:_EDGES_SHOWN]]
    if record["size"] > _EDGES_SHOWN:
        edges.append("…")
    # Rounded down, so that the table never promises more than is proved.
    percent = math.floor(round(record["guarantee"] * 1000, 9)) / 10
    return record | {"edges": ", ".join(edges), "guarantee": f"{percent:g}% of the best"}


_MATCHER = SavedAnswer(
    lambda matcher, _: _of_matching(matcher.matching()),
    lambda records, _: [list(map(_matching_row, records))],
)
SAVED = {
    SpanningForest: SavedAnswer(_of_forest),
    **dict.fromkeys((GreedyMatcher, LocalRatioMatcher, WeightClassMatcher), _MATCHER),
}
