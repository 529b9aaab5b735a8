"""`graph matching`: many edges of which no two share a vertex."""

from argparse import ArgumentParser

from . import edge_flags, flags, parsers, weighted
from .command import Command


def _accuracy(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("accuracy")
    group.add_argument(
        "--error",
        type=parsers.share,
        metavar="E",
        help="without weights, read the edges until 1 - E of the most is proved (default: read "
        "them once, for at least half); with weights, see --method",
    )
    flags.seed(group)


COMMANDS = [
    Command(
        "graph matching",
        "Pair off a graph's vertices along its edges",
        "matching:matching",
        [edge_flags.edges, _accuracy, weighted.add_flags, flags.reading, flags.output],
        [
            "graph matching friends.txt",
            "graph matching shifts.csv --source nurse --target shift --two-sided --error 0.01",
            "graph matching bids.parquet --weight price --json",
        ],
        "The guarantee is the share of the best matching that is reached (on average, for "
        "--method randomised). The table "
        "shows the first matched edges, and --json lists them all.",
    )
]
