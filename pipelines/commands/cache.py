"""`cache`: the hit rate of an LRU cache at any size."""

from argparse import ArgumentParser

from . import flags, parsers
from .command import Command


def _cache(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--size",
        type=parsers.whole_number(1),
        action="append",
        default=[],
        metavar="N",
        help="how many keys the cache holds (repeatable; default: 1, 2, 5, 10 and so on)",
    )
    group = parser.add_argument_group("accuracy")
    group.add_argument(
        "--capacity",
        type=parsers.whole_number(16),
        metavar="KEYS",
        help="to save memory, sample at most this many keys (default: exact up to 50 million)",
    )
    flags.confidence(group)
    flags.seed(group)


COMMANDS = [
    Command(
        "cache",
        "How many requests an LRU cache of each size would serve",
        "cache:cache",
        [
            flags.columns("the requested key; several are taken together"),
            _cache,
            flags.ordering,
            flags.reading,
            flags.output,
        ],
        [
            "cache access.log --column path",
            "cache events.parquet --column page --size 1000 --size 1e6 --capacity 100000",
        ],
        "The cache starts empty, and evicts the least recently used key. A null is no request.",
    )
]
