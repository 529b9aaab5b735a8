"""The two sides of a join as one sketch, so that one combiner can carry both."""

from typing import Any, Self

from ..core.envelope import Reader
from ..core.estimate import Estimate
from ..core.pair import SketchPair
from ..core.with_key_kinds import WithKeyKinds
from .ams import AMS


class JoinSides(SketchPair):
    """Two like ``AMS`` sketches, which are filled through ``sides``."""

    __slots__ = ("buckets", "confidence", "groups", "seed")
    _KIND = b"JOIN"
    _PARAMETERS = AMS._PARAMETERS
    _ORDER_FREE = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__()
        self.sides = AMS(**parameters), AMS(**parameters)
        for name, value in self.sides[0].parameters().items():
            setattr(self, name, value)

    def answer(self) -> Estimate:
        return self.sides[0].inner_product(self.sides[1])

    def add(self, value: Any) -> None:
        raise TypeError("a value belongs to one side of a join; add it to one of `sides`")


class _Side(WithKeyKinds, AMS):
    pass


class JoinSidesWithKinds(JoinSides):
    """``JoinSides`` within a job, where each side also has its ``key_kinds``."""

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self._start_sides()

    def without_kinds(self) -> JoinSides:
        plain = JoinSides(**self.parameters())
        plain.merge(self)
        return plain

    def _start_sides(self) -> None:
        self.sides = _Side(**self.parameters()), _Side(**self.parameters())

    def _empty(self) -> Self:
        return type(self)(**self.parameters())

    def _read(self, reader: Reader) -> None:
        self._start_sides()
        super()._read(reader)
