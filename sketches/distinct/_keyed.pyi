from collections.abc import Callable

from ..core.arrays import Hashes, Integers

class KeyedRegisters:
    """Keys are told apart by their hashes, and kept in the order in which they first came."""

    def __init__(self, precision: int, limit: int) -> None: ...
    @property
    def nbytes(self) -> int: ...
    def update(
        self, keys: Hashes, hashes: Hashes, encode_rows: Callable[[Integers], list[bytes]]
    ) -> None:
        """``encode_rows`` is asked for the keys of the rows that bring new ones."""
    def packed(self, part_bits: int) -> list[bytes]:
        """The state in ``2**part_bits`` parts by key, for the same code on another worker."""
    def absorb(self, pack: bytes) -> None: ...
    def counts(self) -> list[tuple[bytes, int, int, int | bytes]]:
        """Each key with its rows, its nulls, and its exact count or else its registers."""
