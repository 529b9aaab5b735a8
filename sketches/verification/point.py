"""The random point at which two polynomials are compared."""

import secrets

from ..core.families import coefficients
from ..core.sizing import check_seed


def choose_seed(seed: int | None) -> int:
    """A fresh one unless one is given, so that no difference is missed run after run."""
    return secrets.randbits(64) if seed is None else check_seed(seed)


def point_of(seed: int) -> int:
    return int(coefficients(seed, "evaluation point", 1)[0])
