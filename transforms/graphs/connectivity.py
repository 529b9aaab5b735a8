"""Is this graph in one piece? Does it have two sides?"""

from typing import Any

from ...sketches.core.sizing import check_integer
from ...sketches.graphs.forest import Bipartition, Components, SpanningForest
from ..core import combine
from .edge_input import EdgeFn, EdgesPerKey


class ConnectedComponentsFn(EdgeFn):
    """Gives a graph's ``Components``.

    ``vertices`` is how many the graph has, isolated ones included. ``two_sided`` is that of
    ``SpanningForest``; the other arguments are those of ``EdgeFn``.
    """

    _result_type = Components

    def __init__(
        self, *, vertices: int | None = None, two_sided: bool = False, **options: Any
    ) -> None:
        super().__init__(SpanningForest(two_sided=two_sided), **options)
        self._vertices = None if vertices is None else check_integer("vertices", vertices, 0)

    def answer(self, sketch: SpanningForest) -> Components:
        found = sketch.components()
        return found if self._vertices is None else found.with_vertices(self._vertices)


class BipartitenessFn(EdgeFn):
    """Gives a graph's ``Bipartition``.

    ``two_sided`` is that of ``SpanningForest``; the other arguments are those of ``EdgeFn``.
    """

    _result_type = Bipartition

    def __init__(self, *, two_sided: bool = False, **options: Any) -> None:
        super().__init__(SpanningForest(two_sided=two_sided), **options)

    def answer(self, sketch: SpanningForest) -> Bipartition:
        return sketch.bipartition()


class ConnectedComponents:
    """Which vertices are connected? The arguments are those of ``ConnectedComponentsFn``."""

    class Globally(combine.Globally):
        _fn_type = ConnectedComponentsFn

    class PerKey(EdgesPerKey):
        _fn_type = ConnectedComponentsFn


class Bipartiteness:
    """Does the graph have two sides? The arguments are those of ``BipartitenessFn``."""

    class Globally(combine.Globally):
        _fn_type = BipartitenessFn

    class PerKey(EdgesPerKey):
        _fn_type = BipartitenessFn
