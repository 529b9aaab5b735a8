from ..core.arrays import Floats

class Welford:
    count: float
    origin: float
    """The first number. The rest are measured from it, so a large offset costs no digits."""
    mean: float
    """The mean, less the origin."""
    squares: float
    """The sum of squared deviations from the mean."""
    def add(self, number: float) -> None: ...
    def update(self, numbers: Floats) -> None: ...
