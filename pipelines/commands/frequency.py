"""`frequency`."""

from argparse import ArgumentParser, Namespace

from . import flags
from .command import Command


def _items(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--item",
        action="append",
        default=[],
        metavar="X",
        help="a value to count, read as the column's values are (repeatable)",
    )


def _check(options: Namespace) -> str | None:
    if not (options.item or options.save):
        return "frequency needs --item, a value to count; `top` finds the common ones"
    return None


COMMANDS = [
    Command(
        "frequency",
        "How often given values occur in a column",
        "frequency:frequency",
        [
            flags.columns("the column to read, if there are several", several=False),
            _items,
            flags.weight,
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
        check=_check,
    )
]
