from ..core.arrays import Hashes

class Minima:
    def __init__(self, keep: int, slope: int, offset: int) -> None:
        """Keeps the smallest points, 1 + (slope * hash + offset) mod PRIME."""
    def add(self, hash: int) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(self, hashes: Hashes) -> int:
        """Returns the number of nulls."""
    def load(self, points: Hashes) -> None:
        """Takes in another's points, none of which may be 0."""
    def points(self) -> Hashes:
        """At most ``keep``, ascending."""
