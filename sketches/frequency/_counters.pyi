from collections.abc import Callable
from typing import Any

from ...columns.arrays import Floats, Hashes, Integers

class Counters:
    def __init__(self, counters: int) -> None: ...
    @property
    def floor(self) -> float:
        """The most that a value without an entry can weigh."""
    @property
    def total(self) -> float: ...
    def add(self, hash: int, weight: float, value: Any, encode: Callable[[Any], bytes]) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(
        self,
        hashes: Hashes,
        weights: Floats | None,
        encode_rows: Callable[[Integers], list[bytes]],
    ) -> int:
        """Returns the number of nulls."""
    def sift(self, hashes: Hashes) -> tuple[Integers, int, int] | None:
        """The rows to update with; then how many may be skipped, and the most that a value has.

        Nulls are in neither. None if no row may be skipped.
        """
    def skip(self, weight: float, most: float) -> None:
        """Allows for values with no entry, of this weight together and none over ``most``."""
    def merge(self, other: Counters) -> None: ...
    def absorb(
        self,
        hashes: Hashes,
        most: Floats,
        seen: Floats,
        items: list[bytes],
        floor: float,
        total: float,
    ) -> None:
        """Merges in another table, given as its ``columns()``, ``items()``, floor and total."""
    def bounds(self, hash: int) -> tuple[float, float]: ...
    def items(self) -> list[bytes]:
        """Each entry's encoded value, oldest entry first."""
    def items_of(self, entries: Integers) -> list[bytes]:
        """Some of ``items``."""
    def columns(self) -> tuple[Hashes, Floats, Floats]:
        """Each entry's hash, upper bound and lower bound, in the order of ``items()``."""
