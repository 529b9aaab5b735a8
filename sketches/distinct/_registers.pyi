from ..core.arrays import Bytes, Hashes

def rehash(hash: int, salt: int) -> int:
    """A bijection of hashes, chosen by ``salt``, that leaves a null's 0 as it is."""

def rehash_all(hashes: Hashes, salt: int) -> Hashes: ...

class Registers:
    def __init__(self, precision: int, limit: int) -> None:
        """Keeps whole hashes until there are more than ``limit``."""
    @property
    def dense(self) -> bool: ...
    @property
    def held(self) -> int:
        """How many whole hashes it holds; 0 once dense."""
    def add(self, hash: int) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(self, hashes: Hashes) -> int:
        """Returns the number of nulls."""
    def merge(self, other: Registers) -> None: ...
    def load(self, registers: Bytes) -> None:
        """Goes dense, and raises each register to at least the one given."""
    def hashes(self) -> Hashes:
        """The whole hashes, ascending."""
    def registers(self) -> Bytes: ...
