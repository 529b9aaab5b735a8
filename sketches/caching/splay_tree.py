"""An ordered set of integers that also answers ranks (Sleator and Tarjan, 1985).

Each operation rotates the node that it reaches to the root, so m operations on up to n keys take
O(m log n) time in all, and keys used lately are found soonest. A key takes 24 to 48 bytes.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from ..core.sizing import check_integer
from ._splay import Tree

_MOST_KEYS = 2**27 - 1
"""The next doubling of the nodes would pass the memory limit."""


class SplayTree:
    """A set of signed 64-bit integers. Even a search reshapes it, so threads may not share one.

    Args:
        keys: the integers that it starts with.

    Example:
        >>> tree = SplayTree([30, 10, 20])
        >>> tree.search(20), tree.root
        (True, 20)
    """

    __slots__ = ("_tree",)

    def __init__(self, keys: Iterable[int] = ()) -> None:
        self._tree = Tree()
        for key in keys:
            self.insert(key)

    def insert(self, key: int) -> bool:
        """Adds a key and splays it. Returns whether it is new."""
        if len(self) == _MOST_KEYS and key not in self:
            raise ValueError(f"a SplayTree holds at most {_MOST_KEYS:,} keys")
        return self._tree.insert(_check(key))

    def search(self, key: int) -> bool:
        """Whether the key is there. Splays it, or else the last node on the way."""
        return self._tree.search(_check(key))

    def delete(self, key: int) -> bool:
        """Removes a key, and returns whether it was there.

        A node with two children takes its predecessor's key, and the predecessor's node is removed
        in its place. The parent of the removed node is splayed.
        """
        return self._tree.delete(_check(key))

    def rank(self, key: int) -> int:
        """How many keys are smaller than this one, which need not be there."""
        return self._tree.rank(_check(key))

    @property
    def root(self) -> int | None:
        """The key at the root; None if there are no keys."""
        return self._tree.root()

    @property
    def rotations(self) -> int:
        """How many single rotations it has made."""
        return self._tree.rotations

    def __contains__(self, key: int) -> bool:
        return self.search(key)

    def __len__(self) -> int:
        return self._tree.size

    def __iter__(self) -> Iterator[int]:
        """The keys as they are now, ascending."""
        return iter(self._tree.keys())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._tree.keys(),)

    def __repr__(self) -> str:
        return f"<SplayTree of {len(self):,} keys>"


def _check(key: int) -> int:
    return check_integer("key", key, -(2**63), 2**63 - 1)
