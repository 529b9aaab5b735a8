"""How many vertices can be paired off along edges?"""

import functools
from collections.abc import Iterable
from typing import ClassVar

from ...sketches.core.sizing import DEFAULT_SEED, check_fraction, check_seed
from ...sketches.graphs.greedy import GreedyMatcher
from ...sketches.graphs.matched import MatchedEdges
from ...sketches.graphs.sample_and_solve import near_maximum_matching
from .edge_input import EdgeColumns
from .one_worker import OnOneWorker, in_one_pass


class _Matching(OnOneWorker):
    _KEYED: ClassVar[bool]
    _result_type = MatchedEdges

    def __init__(
        self,
        *,
        source: str | None = None,
        target: str | None = None,
        by: Iterable[str] | str | None = None,
        two_sided: bool = False,
        error: float | None = None,
        seed: int = DEFAULT_SEED,
    ) -> None:
        if by is not None and not self._KEYED:
            raise TypeError("by= needs Matching.PerKey")
        empty, seed = GreedyMatcher(two_sided=two_sided), check_seed(seed)
        if error is None:
            solve = functools.partial(in_one_pass, empty)
        else:
            error = check_fraction("error", error)
            solve = functools.partial(
                near_maximum_matching, error=error, seed=seed, two_sided=two_sided
            )
        super().__init__(solve, EdgeColumns(source, target), keyed=self._KEYED, by=by)


class Matching:
    """Many edges of which no two share a vertex. Gives ``MatchedEdges``.

    All of a graph's edges pass one worker, which holds its vertices. Which edges are matched
    depends on their order there; the guarantee does not.

    Args:
        source, target: the columns with an edge's ends; by default, the first two.
        by: for ``PerKey``, the columns that name a graph; without it, elements are pairs.
        two_sided: whether a source and a target are different vertices even when they are equal.
        error: read the edges until the matching is proved to have ``1 - error`` of the most
            possible. By default they are read once, for at least half.
        seed: for the samples that ``error`` takes.
    """

    class Globally(_Matching):
        """One graph of all the edges."""

        _KEYED = False

    class PerKey(_Matching):
        """A graph for each key; gives ``(key, MatchedEdges)``."""

        _KEYED = True
