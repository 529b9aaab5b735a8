"""MinHash against DataSketches' theta sketch, which keeps the smallest hashes too."""

from collections.abc import Iterator

import datasketches

from beamsketch.sketches import MinHash

from . import events
from .measure import Comparison, faster, seconds

ROWS = 5_000_000


def comparisons() -> Iterator[Comparison]:
    column = events.table(ROWS)["user"]
    users = column.to_pylist()

    def their_sketch() -> None:
        update = datasketches.update_theta_sketch(12).update
        for user in users:
            update(user)

    yield faster(
        "`MinHash.update`, Arrow strings",
        "`datasketches.update_theta_sketch`",
        (ROWS, seconds(lambda: MinHash(k=2**12).update(column))),
        (ROWS, seconds(their_sketch)),
        at_least=None,
    )
