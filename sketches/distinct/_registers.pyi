from ...columns.arrays import Bytes, Hashes, Integers

def rehash(hash: int, salt: int) -> int:
    """A bijection of hashes, chosen by ``salt``, that leaves a null's 0 as it is."""

def rehash_all(hashes: Hashes, salt: int) -> Hashes: ...

class Registers:
    def __init__(
        self, precision: int, limit: int, kept_bits: int = 64, coupons: bool = False
    ) -> None:
        """Keeps hashes, told apart by their first ``kept_bits``, until they pass ``limit``."""
    @property
    def dense(self) -> bool: ...
    @property
    def held(self) -> int:
        """How many hashes it holds; 0 once dense."""
    def add(self, hash: int) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(self, hashes: Hashes) -> int:
        """Returns the number of nulls."""
    def merge(self, other: Registers) -> None:
        """Folds in registers of this precision or a higher one."""
    def load(self, registers: Bytes) -> None:
        """Goes dense, and raises each register to at least the one given."""
    def hashes(self) -> Hashes:
        """The hashes, ascending."""
    def histogram(self) -> list[int]:
        """Once dense, how many registers hold each rank, up to the highest that any holds."""
    def registers(self) -> Bytes: ...

def update_each(registers: list[Registers], hashes: Hashes, bounds: Integers) -> Integers:
    """Gives each its own run of the hashes, and returns the number of nulls in each run."""
