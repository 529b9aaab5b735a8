"""The answer to a question about matchings, whichever algorithm found it."""

from typing import Any, NamedTuple

from ..core.plain import plain


class MatchedEdges(NamedTuple):
    """Edges of which no two share a vertex.

    Attributes:
        size: How many edges were matched.
        weight: Their total weight. Without weights, each edge counts as one.
        edges: The matched edges.
        guarantee: The fraction of the best matching's weight that is reached: for certain, or, by
            the randomised weight classes, in expectation.
    """

    size: int
    weight: float
    edges: list[tuple[Any, ...]]
    guarantee: float

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)
