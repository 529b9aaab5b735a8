"""`plan minimax`."""

import argparse

from . import flags, parsers
from .command import Command


def _table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--delimiter", type=parsers.delimiter, metavar="CHAR", help="(default: found from the file)"
    )
    parser.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the inputs (default: unless it is all numbers)",
    )
    parser.set_defaults(format="csv", null=[])


COMMANDS = [
    Command(
        "plan minimax",
        "The best random choice of algorithm when the input is unknown",
        "minimax:minimax",
        [_table, flags.output],
        ["plan minimax costs.csv", "plan minimax costs.csv --json"],
        "The table has a row of costs for each algorithm and a column for each input. Its first "
        'column names the algorithms if it holds words or is headed "algorithm". '
        "The answer is exact.",
        inputs="COSTS.csv",
    )
]
