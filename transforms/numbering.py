"""Are these numbers a whole range, or all of one but a single number?"""

from typing import Any

from ..sketches import Verdict
from ..sketches.verification.numbering import Numbering
from .core import combine
from .core.combine_fn import SketchFn


class _NumberingFn(SketchFn):
    _result_type = Verdict

    def __init__(
        self, *, n: int | None = None, start: int = 1, seed: int | None = None, **options: Any
    ) -> None:
        super().__init__(Numbering(n=n, start=start, seed=seed), **options)


class IsPermutationFn(_NumberingFn):
    """Whether n whole numbers are 1 to n, once each, as a ``Verdict``.

    Args:
        n: how many there should be; by default, as many as there are.
        start: the first of the range, if not 1.
        seed: chooses the point; by default a fresh one, drawn now for all the workers.
        column, key, output: those of ``SketchFn``.
    """

    def answer(self, sketch: Numbering) -> Verdict:
        return sketch.is_permutation()


class MissingNumberFn(_NumberingFn):
    """Which of 1 to n + 1 is not among n whole numbers, as a ``Verdict``.

    That exactly one is missing is checked, not assumed. The arguments are ``IsPermutationFn``'s.
    """

    def answer(self, sketch: Numbering) -> Verdict:
        return sketch.missing_number()


class AllDistinctFn(MissingNumberFn):
    """Whether n whole numbers are all different and within 1 to n + 1, as a ``Verdict``.

    They are just when one number is missing. The arguments are ``IsPermutationFn``'s.
    """


class IsPermutation:
    """See ``IsPermutationFn``."""

    class Globally(combine.Globally):
        _fn_type = IsPermutationFn

    class PerKey(combine.PerKey):
        _fn_type = IsPermutationFn


class MissingNumber:
    """See ``MissingNumberFn``."""

    class Globally(combine.Globally):
        _fn_type = MissingNumberFn

    class PerKey(combine.PerKey):
        _fn_type = MissingNumberFn


class AllDistinct:
    """See ``AllDistinctFn``."""

    class Globally(combine.Globally):
        _fn_type = AllDistinctFn

    class PerKey(combine.PerKey):
        _fn_type = AllDistinctFn
