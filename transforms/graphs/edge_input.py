"""How graph transforms read edges from tuples, Rows, dicts and tables."""

from collections.abc import Mapping
from typing import Any

from ...sketches import Sketch
from ...sketches.core.frame import Columns, Frame
from ...sketches.graphs.edges import Edges, edge_columns, edges_of, ends_of
from ..core import combine
from ..core.combine_fn import SketchFn
from ..core.fields import field


class EdgeColumns:
    """The columns that hold an edge. Those not named are the first that are not the key's."""

    def __init__(self, *names: str | None) -> None:
        for name in names:
            if not (name is None or isinstance(name, str)):
                raise TypeError(f"source, target and weight are names of columns, not {name!r}")
        self.names = names
        self._skip: tuple[str, ...] = ()

    def grouped_by(self, by: Columns | None) -> None:
        self._skip = (by,) if isinstance(by, str) else by or ()

    def among(self, columns: list[str]) -> list[str]:
        return edge_columns(columns, self.names, self._skip)

    def of_frame(self, frame: Frame) -> Edges:
        return edges_of(frame, self.names, self._skip)

    def of_element(self, element: Any) -> tuple[Any, ...]:
        fields = element._asdict() if hasattr(element, "_asdict") else element
        if isinstance(fields, Mapping):
            return tuple(fields.get(name) for name in self.among(list(fields)))
        if any(self.names):
            return tuple(field(element, name) for name in self.among([]))
        return ends_of(element, len(self.names))


class EdgeFn(SketchFn):
    """A ``SketchFn`` over a mergeable sketch of edges.

    Args:
        source, target: the columns with an edge's ends; by default, the first two.
    """

    def __init__(
        self,
        empty: Sketch,
        *,
        source: str | None = None,
        target: str | None = None,
        output: str = "result",
    ) -> None:
        super().__init__(empty, output=output)
        self._edges = EdgeColumns(source, target)
        self._direct = frozenset({tuple}) if source is None and target is None else frozenset()

    def _value(self, element: Any) -> Any:
        return self._edges.of_element(element)

    def _values(self, frame: Frame) -> Any:
        return self._edges.of_frame(frame)


class EdgesPerKey(combine.PerKey):
    """``PerKey`` for an ``EdgeFn``, which must not take the key's columns for an edge's ends."""

    _fn: EdgeFn

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._fn._edges.grouped_by(self._by)
