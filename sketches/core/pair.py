"""Two like sketches as one, so that one combiner can carry both sides of a question."""

from typing import Any, Self

from .envelope import Reader, Writer
from .sketch import Sketch


class SketchPair(Sketch):
    __slots__ = ("sides",)

    sides: tuple[Any, Any]

    def _merge(self, other: Self) -> None:
        for ours, theirs in zip(self.sides, other.sides, strict=True):
            ours.merge(theirs)

    def _write(self, writer: Writer) -> None:
        for side in self.sides:
            side._write_state(writer)

    def _read(self, reader: Reader) -> None:
        for side in self.sides:
            side._read_state(reader)
