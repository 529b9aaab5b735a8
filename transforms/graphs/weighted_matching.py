"""Which edges, no two sharing a vertex, weigh the most together?"""

import functools
from collections.abc import Iterable
from typing import ClassVar

from ...sketches.core.sizing import DEFAULT_SEED, check_seed
from ...sketches.graphs.local_ratio import LocalRatioMatcher
from ...sketches.graphs.matched import MatchedEdges
from ...sketches.graphs.weight_classes import METHODS, WeightClassMatcher
from ...sketches.graphs.weighted_matcher import DEFAULT_ERROR, WeightedMatcher
from .edge_input import EdgeColumns
from .one_worker import OnOneWorker, in_one_pass


class _Match(OnOneWorker):
    _KEYED: ClassVar[bool]
    _result_type = MatchedEdges

    def __init__(
        self,
        *,
        method: str = "local-ratio",
        error: float = DEFAULT_ERROR,
        seed: int = DEFAULT_SEED,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        by: Iterable[str] | str | None = None,
        two_sided: bool = False,
    ) -> None:
        if by is not None and not self._KEYED:
            raise TypeError("by= needs WeightedMatching.PerKey")
        solve = functools.partial(in_one_pass, _matcher(method, error, check_seed(seed), two_sided))
        super().__init__(solve, EdgeColumns(source, target, weight), keyed=self._KEYED, by=by)


class WeightedMatching:
    """A heavy matching of ``(source, target, weight)`` edges, as ``MatchedEdges``.

    A graph's edges pass one worker, once, so the guarantee holds however they are bundled.

    Args:
        method: ``"local-ratio"`` (the default) reaches 1/2 of the best weight, ``"classes"`` 1/8,
            ``"derandomised"`` 1/4.911, and ``"randomised"`` 1/4.911 on average over seeds.
        error: the share of that guarantee that is given up to bound memory; by default 0.05.
        seed: for the randomised method.
        source, target, weight: the columns that hold an edge; by default, the first three.
        two_sided: whether sources and targets are different vertices even when they are equal.
    """

    class Globally(_Match):
        """One matching for each window."""

        _KEYED = False

    class PerKey(_Match):
        """``(key, matching)`` for each key, from ``(key, edge)`` pairs or the columns ``by``."""

        _KEYED = True


def _matcher(method: str, error: float, seed: int, two_sided: bool) -> WeightedMatcher:
    if method == "local-ratio":
        return LocalRatioMatcher(error=error, two_sided=two_sided)
    if method not in METHODS:
        choices = ", ".join(["local-ratio", *METHODS])
        raise ValueError(f"method must be one of {choices}, not {method!r}")
    return WeightClassMatcher(method=method, error=error, seed=seed, two_sided=two_sided)
