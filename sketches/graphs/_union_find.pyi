import numpy as np
from numpy.typing import NDArray

class UnionFind:
    @property
    def joins(self) -> int:
        """How many edges the forest has."""
    @property
    def has_odd_cycle(self) -> bool: ...
    def add(self, ends: NDArray[np.int32], vertices: int) -> None:
        """Takes in a row of two numbers below ``vertices`` an edge, passing over rows of -1."""
    def edges(self) -> NDArray[np.int32]:
        """The forest's edges in the order they came, then the first to close an odd cycle."""
    def roots(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """Each vertex's root, and the parity of its distance from it in the forest."""
    def odd_cycle(self) -> list[int]:
        """Its vertices in order; empty if there is none."""
