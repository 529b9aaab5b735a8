"""The two sides of a join as one sketch, so that one combiner can carry both."""

from typing import Any, Self

from ..core.batch import Batch
from ..core.envelope import Reader, Writer
from ..core.sketch import Sketch
from .ams import AMS


class JoinSides(Sketch):
    """Two like ``AMS`` sketches, which are filled through ``sides``."""

    __slots__ = ("buckets", "confidence", "groups", "seed", "sides")
    _KIND = b"JOIN"
    _PARAMETERS = AMS._PARAMETERS
    _ORDER_FREE = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__()
        self.sides = AMS(**parameters), AMS(**parameters)
        for name, value in self.sides[0]._parameters().items():
            setattr(self, name, value)

    def add(self, value: Any) -> None:
        raise TypeError("a value belongs to one side of a join; add it to one of `sides`")

    def _absorb(self, batch: Batch) -> None:
        self.add(batch)

    def _merge(self, other: Self) -> None:
        for ours, theirs in zip(self.sides, other.sides, strict=True):
            ours.merge(theirs)

    def _write(self, writer: Writer) -> None:
        for side in self.sides:
            side._write_state(writer)

    def _read(self, reader: Reader) -> None:
        for side in self.sides:
            side._read_state(reader)
