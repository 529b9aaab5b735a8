"""`frequency`."""

from argparse import ArgumentParser

from . import flags
from .command import Command
from .top import weight


def _column(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        "-c",
        action="append",
        default=[],
        metavar="NAME",
        help="the column to read, if there are several: a name, or a position from 1",
    )


def _items(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--item",
        action="append",
        default=[],
        metavar="X",
        help="a value to count, read as the column's values are (repeatable)",
    )


COMMANDS = [
    Command(
        "frequency",
        "How often given values occur in a column",
        "frequency:frequency",
        [
            _column,
            _items,
            weight,
            flags.accuracy("how high a count may be, as a share of the total (default: 0.00033)"),
            flags.grouping,
            flags.reading,
            flags.output,
            flags.saving,
        ],
        [
            "frequency events.parquet --column page --item /home --item /cart",
            "frequency requests.csv --column status --item 500 --weight bytes --by host",
        ],
        "A count is never too low, and is exact up to 6,144 distinct values at the default error.",
    )
]
