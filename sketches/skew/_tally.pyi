from ...columns.arrays import Floats, Hashes

class Tally:
    """The total weight of each hash. With a ``limit``, of a random 2**-level of the hashes."""

    def __init__(self, limit: int = 0, salt: int = 0) -> None: ...
    @property
    def held(self) -> int: ...
    @property
    def level(self) -> int:
        """The lowest at which no more than ``limit`` hashes are chosen."""
    def add(self, hash: int) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(self, hashes: Hashes, weights: Floats | None = None) -> int:
        """Returns the number of nulls. No weight may be NaN."""
    def thin(self, level: int) -> None:
        """Raises the level to at least this."""
    def sum_of_squares(self) -> float:
        """Of the totals, added in no particular order."""
    def columns(self) -> tuple[Hashes, Floats]:
        """The hashes in rising order, and their totals."""

class SignedBuckets:
    """A tally of up to ``limit`` hashes; then a row of ``width`` counters for each cubic."""

    mass: float
    """The sum of the weights' magnitudes."""
    weighted: bool
    """Whether any weight was other than 1."""

    def __init__(self, cubics: Hashes, width: int, limit: int) -> None: ...
    @property
    def tally(self) -> Tally:
        """Empty once there are counters."""
    @property
    def counters(self) -> Floats | None: ...
    def spread(self) -> None:
        """Moves the tally into counters, if it is not there yet."""
    def add(self, hash: int, weight: float) -> int:
        """Returns 1 for a null and otherwise 0."""
    def update(self, hashes: Hashes, weights: Floats | None) -> int:
        """Returns the number of nulls."""
    def absorb_tally(self, other: Tally) -> None:
        """As ``absorb``, in no particular order, which only whole totals do not notice."""
    def absorb(self, hashes: Hashes, totals: Floats) -> None:
        """Takes in a tally's columns, leaving ``mass`` and ``weighted`` alone."""
