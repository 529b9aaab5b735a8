import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Hashes

def hash_one(encoded: bytes) -> tuple[int, int]: ...
def coupon_one(encoded: bytes) -> int: ...
def hash_all(encodings: list[bytes]) -> Hashes:
    """Two rows: h1 and h2."""

def to_coupons(hashes: Hashes) -> NDArray[np.uint32]:
    """From the two rows that ``hash_all`` gives."""
