import bisect
import math
import pickle
import random

import pytest

from beamsketch.sketches import SplayTree


def test_it_agrees_with_a_sorted_list():
    chance, tree, truth = random.Random(0), SplayTree(), []
    for step in range(20_000):
        key, action = chance.randrange(-1 - step // 100, 2 + step // 100), chance.randrange(4)
        rank, present = bisect.bisect_left(truth, key), key in truth
        if action == 0:
            assert (tree.insert(key), tree.root) == (not present, key)
            truth[rank : rank + present] = [key]
        elif action == 1:
            assert tree.delete(key) == present
            del truth[rank : rank + present]
        elif action == 2:
            assert tree.search(key) == present == (tree.root == key)
        else:
            assert tree.rank(key) == rank
        assert (list(tree), len(tree)) == (truth, len(truth))
    assert list(pickle.loads(pickle.dumps(tree))) == truth


def test_delete_splays_the_parent_of_the_node_removed():
    path = SplayTree(range(1, 6))  # each key is the left child of the next
    path.delete(2)
    assert path.root == 3
    fork = SplayTree(range(1, 6))
    fork.search(2)
    fork.search(4)  # 4(2(1, 3), 5), so the node of 3 goes, from under 2
    fork.delete(4)
    assert (fork.root, list(fork)) == (2, [1, 2, 3, 5])


SIZE = 4_096
ORDERS = {
    "ascending": range(SIZE),
    "both ends": [end for key in range(SIZE // 2) for end in (key, SIZE - 1 - key)],
    "bits reversed": [int(f"{key:012b}"[::-1], 2) for key in range(SIZE)],
    "absent": [-1, SIZE] * (SIZE // 2),
}


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
@pytest.mark.parametrize("operation", [SplayTree.search, SplayTree.rank, SplayTree.delete])
def test_rotations_keep_the_amortised_bound(order, operation):
    tree = SplayTree(range(SIZE))
    before, potential = tree.rotations, math.log2(math.factorial(SIZE))
    for key in order:
        operation(tree, key)
    assert SIZE / 2 < tree.rotations - before <= SIZE * (3 * math.log2(SIZE) + 1) + potential


def test_a_deep_path_needs_no_recursion():
    tree = SplayTree(range(100_000))
    assert list(tree) == list(range(100_000))
    assert (tree.rank(0), tree.rank(2**63 - 1)) == (0, 100_000)


@pytest.mark.parametrize("key", [1.5, "a", None, True, 2**63])
def test_other_keys_are_refused(key):
    with pytest.raises((TypeError, ValueError), match="key must be"):
        SplayTree([key])
